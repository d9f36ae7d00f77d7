#version 460
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_EXT_shader_16bit_storage : require
#extension GL_EXT_shader_atomic_int64 : require

layout(local_size_x = 4) in;
layout(binding = 0) buffer Results { uint64_t sum; double third; int16_t shorts[4]; float16_t halves[4]; uvec3 groups; } results;

void main() {
    uint i = gl_LocalInvocationIndex;
    atomicAdd(results.sum, (uint64_t(i) << 31) * 3ul);
    results.shorts[i] = int16_t(i) * int16_t(20000) >> 1;
    results.halves[i] = float16_t(2048) + float16_t(i);
    if (i == 1) results.third = double(i) / 3.0lf;
    results.groups = gl_NumWorkGroups;
}
