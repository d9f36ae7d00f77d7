use crate::harness::{check, holds};

#[test]
fn literals_and_arithmetic() {
    holds(
        "",
        "0x1F == 31 && 017 == 15 && 0b101 == 5 && 3u == 3 && 1e3f == 1000 && .5h == 0.5 && 2.e-1 == 0.2 && 1.f == 1
        1.xxx == float3(1, 1, 1) && 0.5.xx.y == 0.5
        1 + 2 * 3 - 4 / 2 == 5 && (1 << 2 + 1) == 8 && (1 | 2 ^ 3 & 4) == 3 && 7 / 2 == 3 && 7 / 2.0 == 3.5
        int a = -7 - i; a / 2 == -((7 + int(i)) / 2) && a % 3 == -((7 + int(i)) % 3)
        -7.5 % 2 == -1.5 && 7.5 % -2 == 1.5
        /* DXC differs */ i / 0 == 0xffffffff && i % 0 == 0xffffffff
        (-8 >> 1) == -4 && (0x80000000 >> 31) == 1 && (1 << (i + 32)) == (1 << i)
        uint x = 256; x >>= 2; x <<= 1; x |= 1; x %= 100; x == 29
        -1 < 1 && !(-1 < 1u)
        true + true == 2 && -true == -1 && ~0 == -1 && float(i < 1000) == 1
        int a = 1; int b = a++; int c = --a; b == 1 && c == 1
        int a, b; a = b = 3; (a++, a + b) == 7
        int(2.9) == 2 && int(-2.9) == -2 && uint(-1.0) == 0 && int(1e20) == 0x7fffffff && int(0.0 / 0.0) == 0
        int a = 5; a *= 0.5; a == 2
        unsigned int a = -1; unsigned b = 2; a > b
        sizeof(float3x3) == 36",
    );
}

#[test]
fn vectors() {
    holds(
        "",
        "float4 v = float4(float2(1, 2), 3, 4); v.wzyx == float4(4, 3, 2, 1) && v.rrg.z == 2
        float4 v = 0; v.zx = float2(1, 2); v.yw.y++; v == float4(2, 0, 1, 1)
        float2 v = float2(1, 2); v.xy = v.yx; v == float2(2, 1)
        float2 v = float4(1, 2, 3, 4); v + float3(1, 1, 9) == float2(2, 3)
        uint4 v = uint4(5, 6, 7, 8); v[i % 4] == 5 + i % 4 && v.wxz[i % 3] == uint3(8, 5, 7)[i % 3]
        (int3(1, 0, 1) ? 4 : float3(1, 2.5, 3)) == float3(4, 2.5, 4)
        (bool2(true, false) || bool2(false, false)) == bool2(true, false)
        vector<int, 3> v = { 1, { 2, 3 } }; half3 h = v; min16uint2 m = h.yz; m == uint2(2, 3)",
    );
}

#[test]
fn matrices() {
    holds(
        "static float2x3 m = { 1, 2, 3, 4, 5, 6 };",
        "m[1] == float3(4, 5, 6) && m._m01 == 2 && m._21 == 4 && m[i & 1][2] == 3 + 3 * (i & 1)
        m._11_22 = 0; m == float2x3(0, 2, 3, 4, 0, 6)
        mul(m, float3(1, 10, 100)) == float2(321, 654)
        mul(float2(1, 10), m) == float3(41, 52, 63)
        mul(m, transpose(m)) == float2x2(14, 32, 32, 77)
        m * m == float2x3(1, 4, 9, 16, 25, 36)
        (float2x2)m == float2x2(1, 2, 4, 5)
        (float4)float2x2(1, 2, 3, 4) == float4(1, 2, 3, 4)
        determinant(float3x3(2, 0, 1, 1, 3, 2, 1, 1, 4)) == 18
        matrix<int, 2, 2> n = { int2(1, 2), int2(3, 4) }; mul(n, n) == int2x2(7, 10, 15, 22)",
    );
}

#[test]
fn structs() {
    let declarations = "
        struct Base { int a; int twice() { return 2 * a; } void add(int n) { a += n; } };
        struct Derived : Base {
            float2 b[2];
            static const int K = 4;
            static Derived make(int a) { Derived d = (Derived)0; d.a = a; return d; }
            int sum();
        };
        int Derived::sum() { add(K); return twice() + this.b[1].y; }
        int of(Base base) { return base.a; }
        typedef struct { uint x; } Plain, Pair[2];";
    holds(
        declarations,
        "Derived d = { 1, 2, 3, 4, 5 }; d.sum() == 15 && d.a == 5 && of(d) == 5
        Derived::make(i).twice() == 2 * i && Derived::K == 4
        /* DXC differs */ Derived d[3]; d[i % 3].add(7); d[i % 3].a == 7 && d[(i + 1) % 3].a == 0
        Pair p = { 1, 2 }; Plain q = p[1]; q.x == 2 && (uint2)p == uint2(1, 2)
        struct Local { bool on; } l = { 7 }; l.on == true
        float a[4] = (float[4])float4(1, 2, 3, 4); float b[2][2] = { a }; b[1][0] == 3
        Base Base = { 3 }; (Base).a == 3",
    );
}

#[test]
fn functions() {
    let declarations = "
        int which(float x) { return 1; } int which(uint x) { return 2; } int which(float3 x) { return 3; }
        int which(half x) { return 4; }
        int later(int a, int b = 10);
        void swap(inout int a, inout int b) { int t = a; a = b; b = t; }
        void halves(float x, out float a, out int b[2]) { a = x / 2; b[0] = 1; b[1] = 2; x = 0; }
        uint next() { static uint n = 5; return n++; }
        int later(int a, int b) { return a + b; }
        struct S { float v; }; S max(S a, S b) { return b; }
        template <typename T> T twice(T x) { return x + x; }
        template <typename T, int N> T last(vector<T, N> v) { return v[N - 1]; }
        template <int K = 3> int scaled(int x) { return K * x; }";
    holds(
        declarations,
        "which(1.0) == 1 && which(1) == 2 && which(int3(1, 2, 3)) == 3 && which(float4(1, 2, 3, 4).xyz) == 3
        later(1) == 11 && later(1, 2) == 3
        int2 v = int2(i, 2); swap(v.x, v.y); v == int2(2, i)
        float x = 5; int a, b[2]; halves(x, a, b); x == 5 && a == 2 && b[1] == 2
        next(); next() == 6
        S s = { 2 }; max(s, s).v == max(1, 2)
        twice(0.25) == 0.5 && twice<int>(1.75) == 2 && last(int3(1, 2, 3)) == 3 && scaled(2) == 6 && scaled<5>(2) == 10",
    );
}

#[test]
fn scopes_namespaces_and_enums() {
    let declarations = "
        static const int n = 1;
        namespace a { static const int n = 2; int get() { return n; } namespace b { int get() { return n + ::n; } struct T { int x; }; } }
        namespace c { static int only = 9; } using namespace c;
        enum Colour { Red, Green = Red + 5, Blue }; enum class Mode : uint { Off, On };
        using Row = float4;
        struct Light { int power; }; static Light Light[2] = { 3, 4 };";
    holds(
        declarations,
        "a::get() == 2 && a::b::get() == 3 && only == 9
        Light one = Light[1]; (Light[0]).power + one.power == 7
        a::b::T t = (a::b::T)4; t.x == 4
        /* DXC differs */ int n = n + 4; { int n = 7; n++; }; n == 5
        Colour colour = Blue; colour == 6 && Mode::On == 1 && Row(1, 2, 3, 4).w == 4
        const int size = 2 * n + 1; int array[size] = { 1, 2, 3 }; array[2] == 3
        float sample = 1, line = 2; sample + line == 3",
    );
    check("uint f(uint i) { for (uint k = 0; k < i; k += 2) {} return k; }", |i| i.next_multiple_of(2));
}
