"""A scenario's sampler and pipeline options as Vulkan structures."""

from typing import Any

import vulkan as vk

import scenario

Options = dict[str, str]

# Each list is in the order of Vulkan's values.
COMPARES = ["never", "less", "equal", "less_equal", "greater", "not_equal", "greater_equal", "always"]
ADDRESSES = ["wrap", "mirror", "clamp", "border", "mirror_once"]
TOPOLOGIES = ["points", "lines", "line_strip", "triangles", "strip"]
STENCIL_OPS = ["keep", "zero", "replace", "incr_sat", "decr_sat", "invert", "incr", "decr"]
BLEND_OPS = ["add", "subtract", "rev_subtract", "min", "max"]
FACTORS = [
    "zero", "one", "src_color", "inv_src_color", "dest_color", "inv_dest_color", "src_alpha", "inv_src_alpha",
    "dest_alpha", "inv_dest_alpha", "blend_factor", "inv_blend_factor", "", "", "src_alpha_sat",
]  # fmt: skip
BLENDS = {  # name: (colour, alpha)
    "off": ("one,zero", "one,zero"),
    "alpha": ("src_alpha,inv_src_alpha", "one,inv_src_alpha"),
    "add": ("one,one", "one,one"),
}
BORDERS = {(0, 0, 0, 0): 0, (0, 0, 0, 1): 2, (1, 1, 1, 1): 4}


def sampler(options: Options) -> Any:
    get = options.get
    linear = get("filter", "linear") == "linear"
    modes = [ADDRESSES.index(mode) for mode in get("address", "wrap").split(",")]
    u, v, w = (modes + modes[-1:] * 2)[:3]
    red, green, blue, alpha = map(int, scenario.numbers(get("border", "{0, 0, 0, 0}")))
    return vk.VkSamplerCreateInfo(
        magFilter=linear, minFilter=linear, mipmapMode=get("mip_filter", get("filter", "linear")) == "linear",
        mipLodBias=float(get("lod_bias", 0)), minLod=float(get("min_lod", 0)), maxLod=float(get("max_lod", 32)),
        addressModeU=u, addressModeV=v, addressModeW=w, borderColor=BORDERS[red, green, blue, alpha],
        compareEnable="compare" in options, compareOp=COMPARES.index(get("compare", "never")),
    )  # fmt: skip


def blend(options: Options) -> Any:
    def equation(text: str) -> tuple[int, int, int]:
        source, destination, operation = [*text.split(","), "add"][:3]
        return FACTORS.index(source), FACTORS.index(destination), BLEND_OPS.index(operation)

    name = options.get("blend", "off")
    colour, alpha = BLENDS.get(name, (name, name))
    mask = sum(1 << bit for bit, letter in enumerate("rgba") if letter in options.get("write_mask", "rgba"))
    return vk.VkPipelineColorBlendAttachmentState(
        name != "off", *equation(colour), *equation(options.get("blend_alpha", alpha)), mask
    )


def rasteriser(options: Options) -> Any:
    units, slope, clamp = map(float, [*options.get("depth_bias", "0").split(","), "0", "0"][:3])
    return vk.VkPipelineRasterizationStateCreateInfo(
        cullMode=["none", "front", "back"].index(options.get("cull", "none")),
        frontFace=["ccw", "cw"].index(options.get("front", "cw")),
        depthBiasEnable="depth_bias" in options,
        depthBiasConstantFactor=units, depthBiasSlopeFactor=slope, depthBiasClamp=clamp, lineWidth=1.0,
    )  # fmt: skip


def depth_stencil(options: Options) -> Any:
    get = options.get
    read_mask, write_mask = (int(mask, 0) for mask in get("stencil_masks", "255,255").split(","))

    def face(text: str) -> Any:
        compare, *operations = text.split(",")
        passed, failed, depth_failed = map(STENCIL_OPS.index, [*operations, "keep", "keep", "keep"][:3])
        return vk.VkStencilOpState(failed, passed, depth_failed, COMPARES.index(compare), read_mask, write_mask)

    return vk.VkPipelineDepthStencilStateCreateInfo(
        depthTestEnable=get("depth", "off") != "off",
        depthWriteEnable=get("depth") == "write",
        depthCompareOp=COMPARES.index(get("depth_func", "less")),
        stencilTestEnable="stencil" in options,
        front=face(get("stencil", "always")),
        back=face(get("stencil_back", get("stencil", "always"))),
    )
