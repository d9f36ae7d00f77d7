// Integer-valued work that every compiler must agree on.
struct Item { uint2 a; uint b; uint c; };
cbuffer Constants : register(b1) { uint4 table[3]; float4x4 columns; row_major float2x4 rows; };
StructuredBuffer<Item> items : register(t2, space1);
RWStructuredBuffer<uint> results : register(u3);
Texture2D<uint4> image : register(t4);
groupshared uint exchanged[100];
groupshared uint total;

uint steps(uint n, inout uint peak) {
    uint count = 0;
    for (;; count++) {
        if (n == 1) return count;
        if (count > 40) break;
        if (n % 2 == 0) { n /= 2; continue; }
        n = 3 * n + 1;
        peak = max(peak, n);
    }
    return 1000;
}

[numthreads(100, 1, 1)]
void main(uint i : SV_GroupIndex) {
    if (i == 0) total = 0;
    uint peak = 0, a = 1, b = i;
    exchanged[i] = steps(i + 1, peak);
    GroupMemoryBarrierWithGroupSync();
    InterlockedAdd(total, peak);
    GroupMemoryBarrierWithGroupSync();
    for (uint k = 0; k < i % 7; k++) { uint t = a; a = b; b = t; }
    switch (i % 5) { case 0: a += 5; break; case 1: case 3: a *= 3; break; default: b ^= 9; break; }
    uint local[4] = { 1, 2, 3, 4 };
    local[i % 4] = table[i % 3][i % 4];
    float4 v = float4(i, 1, 2, 3);
    uint sums = uint(mul(columns, v).y + mul(v, columns).z + mul(rows, v).y + mul(rows, columns)[1][2]);
    uint4 texel = image.Load(int3(i % 8, i / 50, 0));
    results[i] = exchanged[99 - i] + 3 * total + 5 * a + 7 * b + 11 * local[i / 25] + 13 * sums + 17 * items[i % 6].b
        + 19 * texel.z + 23 * firstbithigh(i + 1) + 29 * countbits(i) + 31 * uint(f16tof32(f32tof16(i) + 0x400));
}
