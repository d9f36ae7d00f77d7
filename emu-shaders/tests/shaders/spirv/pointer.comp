#version 450
#extension GL_EXT_buffer_reference : require
// Reaches its buffer by address, which emu12 does not support.
layout(buffer_reference, std430) buffer Words { uint words[]; };
layout(push_constant) uniform Constants { Words target; };

void main() { target.words[gl_GlobalInvocationID.x] = 1; }
