#version 450
layout(set = 1, binding = 2) uniform sampler2DShadow shadow;
layout(location = 3) noperspective in vec2 uv;
layout(location = 1) out vec2 colour;

void main() {
    if (uv.x < 0) discard;
    colour = vec2(textureOffset(shadow, vec3(uv, 0.5), ivec2(1, -2)), gl_FragCoord.w);
}
