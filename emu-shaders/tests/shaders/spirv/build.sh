#!/bin/sh
# Rebuilds the modules in this folder, with glslang 12, SPIRV-Tools and Slang 2026.14.
set -e
cd "$(dirname "$0")"
glslangValidator -D -V -S comp -e main kernel.hlsl -o kernel.glslang.spv
spirv-opt -O kernel.glslang.spv -o kernel.optimised.spv
slangc kernel.hlsl -entry main -stage compute -target spirv -O0 -warnings-disable 39029 -o kernel.slang.spv
glslangValidator -V --target-env vulkan1.2 -g claims.comp -o claims.spv
glslangValidator -V --target-env vulkan1.2 pointer.comp -o pointer.spv
glslangValidator -V textured.frag -o textured.spv
glslangValidator -V --target-env vulkan1.2 widths.comp -o widths.spv
