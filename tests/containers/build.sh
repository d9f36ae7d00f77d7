#!/bin/sh
# Rebuilds the containers in `dxil`, with DXC 1.9. Each is named after its entry point, whose suffix is its stage.
set -e
cd "$(dirname "$0")"
compile() {
    source=$1 entry=$2 model=$3
    shift 3
    dxc -T "${entry##*_}_$model" -E "$entry" "$@" -Fo "dxil/$entry.dxil" "$source"
}
grep -oh '[vpc]s=kit:[a-z_]*' ../cases/*.emu | cut -d : -f 2 | sort -u | while read -r entry; do
    compile ../cases/kit.hlsl "$entry" 6_0
done
grep -oh '[vpc]s=s:[a-z_]*' ./*.emu | cut -d : -f 2 | sort -u | while read -r entry; do
    compile model-6.hlsl "$entry" 6_6 -enable-16bit-types
done
dxc -T cs_6_0 -E mirror_cs -Zi -Qembed_debug -Fo dxil/mirror_cs.debug.dxil ../cases/kit.hlsl
