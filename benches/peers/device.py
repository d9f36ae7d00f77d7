"""The Vulkan objects behind a scenario's declarations. Every image stays in the GENERAL layout."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import vulkan as vk

import scenario
import state
from shader import BASES, compile_hlsl

Vulkan = Any  # A handle or structure of the untyped bindings.
Memory = tuple[Vulkan, memoryview]

GENERAL = vk.VK_IMAGE_LAYOUT_GENERAL
FORMATS = {  # name: (Vulkan format, bytes a texel)
    "R8G8B8A8_UNORM": (vk.VK_FORMAT_R8G8B8A8_UNORM, 4),
    "R8G8B8A8_UNORM_SRGB": (vk.VK_FORMAT_R8G8B8A8_SRGB, 4),
    "B8G8R8A8_UNORM": (vk.VK_FORMAT_B8G8R8A8_UNORM, 4),
    "R16G16B16A16_FLOAT": (vk.VK_FORMAT_R16G16B16A16_SFLOAT, 8),
    "R32G32B32A32_FLOAT": (vk.VK_FORMAT_R32G32B32A32_SFLOAT, 16),
    "R32_FLOAT": (vk.VK_FORMAT_R32_SFLOAT, 4),
    "R32_UINT": (vk.VK_FORMAT_R32_UINT, 4),
    "R8_UNORM": (vk.VK_FORMAT_R8_UNORM, 1),
    "R8G8_SNORM": (vk.VK_FORMAT_R8G8_SNORM, 2),
    "R16_UNORM": (vk.VK_FORMAT_R16_UNORM, 2),
    "R16G16_FLOAT": (vk.VK_FORMAT_R16G16_SFLOAT, 4),
    "R16G16B16A16_SNORM": (vk.VK_FORMAT_R16G16B16A16_SNORM, 8),
    "R10G10B10A2_UNORM": (vk.VK_FORMAT_A2B10G10R10_UNORM_PACK32, 4),
    "R11G11B10_FLOAT": (vk.VK_FORMAT_B10G11R11_UFLOAT_PACK32, 4),
    "D24_UNORM_S8_UINT": (vk.VK_FORMAT_D24_UNORM_S8_UINT, 4),
    # Compressed textures must be wide enough that their rows need no padding.
    "BC1_UNORM": (vk.VK_FORMAT_BC1_RGBA_UNORM_BLOCK, 4),
    "BC2_UNORM": (vk.VK_FORMAT_BC2_UNORM_BLOCK, 4),
    "BC3_UNORM": (vk.VK_FORMAT_BC3_UNORM_BLOCK, 4),
    "BC4_UNORM": (vk.VK_FORMAT_BC4_UNORM_BLOCK, 4),
    "BC5_SNORM": (vk.VK_FORMAT_BC5_SNORM_BLOCK, 4),
    "BC6H_UF16": (vk.VK_FORMAT_BC6H_UFLOAT_BLOCK, 4),
    "BC7_UNORM": (vk.VK_FORMAT_BC7_UNORM_BLOCK, 4),
    "BC7_UNORM_SRGB": (vk.VK_FORMAT_BC7_SRGB_BLOCK, 4),
    "D32_FLOAT": (vk.VK_FORMAT_D32_SFLOAT, 4),
    "D32_FLOAT_S8X24_UINT": (vk.VK_FORMAT_D32_SFLOAT_S8_UINT, 4),
}
VECTORS = {
    "float2": (vk.VK_FORMAT_R32G32_SFLOAT, 8),
    "float3": (vk.VK_FORMAT_R32G32B32_SFLOAT, 12),
    "float4": (vk.VK_FORMAT_R32G32B32A32_SFLOAT, 16),
}


@dataclass
class Buffer:
    handle: Any
    size: int
    mapped: Any


@dataclass
class Texture:
    handle: Any
    width: int
    height: int
    format: str
    mips: int
    layers: int
    samples: int

    @property
    def aspect(self) -> int:
        return vk.VK_IMAGE_ASPECT_DEPTH_BIT if self.format.startswith("D") else vk.VK_IMAGE_ASPECT_COLOR_BIT

    @property
    def aspects(self) -> int:
        return self.aspect | (vk.VK_IMAGE_ASPECT_STENCIL_BIT if "S8" in self.format else 0)

    @property
    def texel_bytes(self) -> int:
        return FORMATS[self.format][1]

    def extent(self, pick: dict[str, str]) -> tuple[int, int]:
        mip = int(pick.get("mip", 0))
        return int(pick.get("w", max(1, self.width >> mip))), int(pick.get("h", max(1, self.height >> mip)))

    def one(self, pick: dict[str, str]) -> Vulkan:
        return vk.VkImageSubresourceLayers(self.aspect, int(pick.get("mip", 0)), int(pick.get("slice", 0)), 1)

    def range(self, pick: dict[str, str], whole: bool, aspect: int = 0) -> Vulkan:
        mips = self.mips if whole and "mip" not in pick else 1
        layers = self.layers if whole and "slice" not in pick else 1
        first_mip, first_layer = int(pick.get("mip", 0)), int(pick.get("slice", 0))
        return vk.VkImageSubresourceRange(aspect or self.aspect, first_mip, mips, first_layer, layers)


class Device:
    def __init__(self) -> None:
        application = vk.VkApplicationInfo(apiVersion=vk.VK_MAKE_VERSION(1, 1, 0))
        self.instance = vk.vkCreateInstance(vk.VkInstanceCreateInfo(pApplicationInfo=application), None)
        physical = vk.vkEnumeratePhysicalDevices(self.instance)[0]
        self.name = vk.vkGetPhysicalDeviceProperties(physical).deviceName
        queues = [vk.VkDeviceQueueCreateInfo(queueFamilyIndex=0, pQueuePriorities=[1.0])]
        features = vk.VkPhysicalDeviceFeatures(fragmentStoresAndAtomics=True)
        self.handle = vk.vkCreateDevice(
            physical, vk.VkDeviceCreateInfo(pQueueCreateInfos=queues, pEnabledFeatures=[features]), None
        )
        self.queue = vk.vkGetDeviceQueue(self.handle, 0, 0)
        self.commands = vk.vkCreateCommandPool(self.handle, vk.VkCommandPoolCreateInfo(queueFamilyIndex=0), None)
        sizes = [vk.VkDescriptorPoolSize(kind, 200_000) for kind in (0, 2, 3, 6, 7)]
        self.descriptors = vk.vkCreateDescriptorPool(
            self.handle, vk.VkDescriptorPoolCreateInfo(maxSets=100_000, pPoolSizes=sizes), None
        )

    def begin(self) -> Vulkan:
        info = vk.VkCommandBufferAllocateInfo(commandPool=self.commands, commandBufferCount=1)
        commands = vk.vkAllocateCommandBuffers(self.handle, info)[0]
        vk.vkBeginCommandBuffer(commands, vk.VkCommandBufferBeginInfo())
        return commands

    def memory(self, size: int) -> Memory:
        handle = vk.vkAllocateMemory(self.handle, vk.VkMemoryAllocateInfo(allocationSize=size, memoryTypeIndex=0), None)
        mapped = memoryview(vk.vkMapMemory(self.handle, handle, 0, size, 0))
        mapped[:] = bytes(size)
        return handle, mapped

    def buffer(self, size: int, heap: Memory | None = None, offset: int = 0) -> Buffer:
        handle = vk.vkCreateBuffer(self.handle, vk.VkBufferCreateInfo(size=size, usage=0x1F3), None)
        memory, mapped = heap or self.memory(vk.vkGetBufferMemoryRequirements(self.handle, handle).size)
        vk.vkBindBufferMemory(self.handle, handle, memory, offset)
        return Buffer(handle, size, mapped[offset : offset + size])

    def texture(self, extent: str, format: str, options: dict[str, str], heap: Memory | None = None) -> Texture:
        width, height = map(int, extent.split("x"))
        mips, layers, samples = (int(options.get(key, 1)) for key in ("mips", "array", "samples"))
        flags = options.get("flags", "").split(",")
        usage = 0x7 | 0x8 * ("uav" in flags) | 0x10 * ("rt" in flags) | 0x20 * ("ds" in flags)
        info = vk.VkImageCreateInfo(
            imageType=vk.VK_IMAGE_TYPE_2D, format=FORMATS[format][0], extent=vk.VkExtent3D(width, height, 1),
            flags=vk.VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT * (layers == 6), mipLevels=mips, arrayLayers=layers, samples=samples, usage=usage,
        )  # fmt: skip
        handle = vk.vkCreateImage(self.handle, info, None)
        memory, _ = heap or self.memory(vk.vkGetImageMemoryRequirements(self.handle, handle).size)
        vk.vkBindImageMemory(self.handle, handle, memory, scenario.size(options.get("offset", "0")))
        return Texture(handle, width, height, format, mips, layers, samples)

    def view(self, texture: Texture, subresources: Vulkan) -> Vulkan:
        """Six slices are taken for a cube."""
        kind = vk.VK_IMAGE_VIEW_TYPE_2D_ARRAY if texture.layers > 1 else vk.VK_IMAGE_VIEW_TYPE_2D
        if subresources.layerCount == 6:
            kind = vk.VK_IMAGE_VIEW_TYPE_CUBE
        info = vk.VkImageViewCreateInfo(
            image=texture.handle, viewType=kind, format=FORMATS[texture.format][0], subresourceRange=subresources
        )
        return vk.vkCreateImageView(self.handle, info, None)

    def sampler(self, options: dict[str, str]) -> Vulkan:
        return vk.vkCreateSampler(self.handle, state.sampler(options), None)

    def render_pass(self, colours: list[Texture], depth: Texture | None) -> Vulkan:
        targets = colours + ([depth] if depth else [])
        attachments = [
            vk.VkAttachmentDescription(format=FORMATS[t.format][0], samples=t.samples, initialLayout=GENERAL, finalLayout=GENERAL)
            for t in targets
        ]  # fmt: skip
        subpass = vk.VkSubpassDescription(
            pColorAttachments=[vk.VkAttachmentReference(i, GENERAL) for i in range(len(colours))] or None,
            pDepthStencilAttachment=[vk.VkAttachmentReference(len(colours), GENERAL)] if depth else None,
        )
        return vk.vkCreateRenderPass(
            self.handle, vk.VkRenderPassCreateInfo(pAttachments=attachments, pSubpasses=[subpass]), None
        )


class Pipeline:
    """A `graphics` or `compute` declaration; graphics variants are made per render pass."""

    STAGES: ClassVar = {"vs": ("vert", 0x1), "ps": ("frag", 0x10), "cs": ("comp", 0x20)}

    def __init__(self, device: Device, sources: dict[str, str], options: dict[str, str]) -> None:
        self.device, self.options = device.handle, options
        self.variants: dict[Hashable, Vulkan] = {}
        self.stages: list[Vulkan] = []
        self.registers: dict[str, int] = {}
        for key, (stage, bit) in self.STAGES.items():
            if key in options:
                source, entry = options[key].split(":")
                code, registers = compile_hlsl(sources[source], stage, entry)
                module = vk.vkCreateShaderModule(
                    self.device, vk.VkShaderModuleCreateInfo(codeSize=len(code), pCode=code), None
                )
                self.stages.append(vk.VkPipelineShaderStageCreateInfo(stage=bit, module=module, pName=entry))
                self.registers |= registers
        bindings = [
            vk.VkDescriptorSetLayoutBinding(BASES[name[0]] + int(name[1:]), kind, 1, 0x31)
            for name, kind in self.registers.items()
        ]
        self.set_layout = vk.vkCreateDescriptorSetLayout(
            self.device, vk.VkDescriptorSetLayoutCreateInfo(pBindings=bindings or None), None
        )
        self.layout = vk.vkCreatePipelineLayout(
            self.device, vk.VkPipelineLayoutCreateInfo(pSetLayouts=[self.set_layout]), None
        )

    def compute(self) -> Vulkan:
        if not self.variants:
            info = vk.VkComputePipelineCreateInfo(stage=self.stages[0], layout=self.layout)
            self.variants[None] = vk.vkCreateComputePipelines(self.device, None, 1, [info], None)[0]
        return self.variants[None]

    def graphics(self, key: Hashable, render_pass: Vulkan, colours: int, samples: int) -> Vulkan:
        if key in self.variants:
            return self.variants[key]
        get = self.options.get
        attributes, stride = [], 0
        for location, item in enumerate(filter(None, get("input", "").split(","))):
            format, width = VECTORS[item.split(":")[1]]
            attributes.append(vk.VkVertexInputAttributeDescription(location, 0, format, stride))
            stride += width
        blend, topology = state.blend(self.options), state.TOPOLOGIES.index(get("topology", "triangles"))
        info = vk.VkGraphicsPipelineCreateInfo(
            pStages=self.stages,
            pVertexInputState=vk.VkPipelineVertexInputStateCreateInfo(
                pVertexBindingDescriptions=[vk.VkVertexInputBindingDescription(0, stride, 0)] if stride else None,
                pVertexAttributeDescriptions=attributes or None,
            ),
            pInputAssemblyState=vk.VkPipelineInputAssemblyStateCreateInfo(topology=topology),
            pViewportState=vk.VkPipelineViewportStateCreateInfo(viewportCount=1, scissorCount=1),
            pRasterizationState=state.rasteriser(self.options),
            pMultisampleState=vk.VkPipelineMultisampleStateCreateInfo(rasterizationSamples=samples),
            pDepthStencilState=state.depth_stencil(self.options),
            pColorBlendState=vk.VkPipelineColorBlendStateCreateInfo(pAttachments=[blend] * colours or None),
            pDynamicState=vk.VkPipelineDynamicStateCreateInfo(pDynamicStates=[0, 1, 4, 8]),
            layout=self.layout,
            renderPass=render_pass,
        )
        self.variants[key] = vk.vkCreateGraphicsPipelines(self.device, None, 1, [info], None)[0]
        return self.variants[key]
