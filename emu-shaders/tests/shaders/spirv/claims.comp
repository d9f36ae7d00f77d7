#version 450
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_shuffle : require
// Instructions that HLSL compilers seldom emit. Each false claim appends its line.
layout(local_size_x = 64) in;
layout(constant_id = 0) const int TWO = 2;
layout(push_constant) uniform Pushed { int seven; };
layout(binding = 0) buffer Failures { uint count; uint lines[]; } failures;
#define CLAIM(x) if (!(x)) failures.lines[atomicAdd(failures.count, 1)] = __LINE__

void main() {
    uint i = gl_LocalInvocationIndex;
    int sized[TWO + 1];
    for (int k = 0; k <= TWO; k++) sized[k] = 4 + k;
    CLAIM(-seven % 3 == 2 && mod(-float(seven), 3.0) == 2.0);
    CLAIM(bitfieldExtract(seven * 16, 4, 3) == -1 && bitfieldExtract(uint(seven), 1, 31) == 3u);
    CLAIM(bitfieldInsert(0xff00u, uint(seven), 7, 2) == 0xff80u);
    CLAIM(inverse(mat2(seven, 2, 3, 1)) == mat2(1, -2, -3, 7));
    CLAIM(outerProduct(vec2(1, seven), vec3(1, 2, 3))[2] == vec2(3, 21));
    CLAIM(mat3x2(1, 2, 3, 4, 5, 6) * vec3(1, 0, seven) == vec2(36, 44));
    CLAIM(vec2(1, seven) * mat3x2(1, 2, 3, 4, 5, 6) == vec3(15, 31, 47));
    CLAIM(packUnorm4x8(vec4(0, seven, 0.2, -1)) == 0x33ff00u && unpackSnorm2x16(0x80000000u + uint(seven) * 4681u) == vec2(1, -1));
    CLAIM(unpackHalf2x16(packHalf2x16(vec2(seven, -0.5))) == vec2(7, -0.5));
    int exponent;
    CLAIM(frexp(float(seven), exponent) == 0.875 && exponent == 3);
    CLAIM(subgroupInclusiveAdd(i) == i * (i + 1) / 2 && subgroupShuffleXor(i, 5) == (i ^ 5));
    CLAIM(subgroupBallotExclusiveBitCount(subgroupBallot(i % 2 == 0)) == (i + 1) / 2);
    CLAIM(failures.lines.length() == 23 && sized[i % 3] == 4 + i % 3 && gl_WorkGroupSize.x == 64);
    CLAIM(i != 63); // The one failure that is expected.
}
