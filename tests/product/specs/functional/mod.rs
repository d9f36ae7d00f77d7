//! The Direct3D 11.3 functional specification.

mod merger;
mod numbers;
mod rasteriser;
mod resources;
mod sampler;

use std::fmt;

use super::Statements;

fn statements() -> Statements {
    Statements::of("functional specification")
}

/// Values that the compiler cannot fold, given a `zero` that it cannot.
const SPECIALS: &str = "one = 1 + zero, inf = one / zero, nan = zero / zero";

/// One thread evaluates `expression`. `setup` may declare the resource `t` and the sampler `p`, which `declarations`
/// know as `t0` or `u0`, and `s0`.
pub fn evaluated(setup: &str, declarations: &str, expression: &str, wanted: &str) -> String {
    let view = setup.lines().find_map(|line| line.trim().strip_prefix("bind ")).unwrap_or("t");
    let setup: Vec<_> = setup.lines().filter(|line| !line.trim().starts_with("bind ")).collect();
    format!(
        "queue gfx direct
        {}
        hlsl s
        {declarations}
        RWByteAddressBuffer result : register(u7);
        [numthreads(1, 1, 1)] void cs() {{
            uint none = result.Load(252);
            float zero = asfloat(none), {SPECIALS};
            result.Store(0, {expression});
        }}
        end hlsl
        compute evaluate cs=s:cs
        buffer result size=256 flags=uav
        execute gfx
          dispatch evaluate 1 t0={view} u0={view} b0={view} s0=p u7=result
        end
        output result
        expect result {wanted}",
        setup.join("\n")
    )
}

/// One draw, whose result is the target `c`, the depth buffer `z`, or the count `passed` of an occlusion query.
#[derive(Clone)]
struct Draw {
    size: [u32; 2],
    format: &'static str,
    samples: u32,
    /// x and y in pixels, z and w in clip space, and the attribute `a`.
    vertices: Vec<[f32; 5]>,
    /// A statement that may change the vertex shader's outputs `o`, which `outputs` adds to.
    vertex: &'static str,
    outputs: &'static str,
    pixel: String,
    state: String,
    bindings: String,
    depth: Option<&'static str>,
    setup: String,
    before: String,
    wanted: String,
}

impl Draw {
    /// A triangle over a whole `R32_FLOAT` target, which writes 1.
    fn new(width: u32, height: u32) -> Self {
        let draw = Self {
            size: [width, height],
            format: "R32_FLOAT",
            samples: 1,
            vertices: Vec::new(),
            vertex: "",
            outputs: "",
            pixel: String::new(),
            state: String::new(),
            bindings: String::new(),
            depth: None,
            setup: String::new(),
            before: String::new(),
            wanted: String::new(),
        };
        draw.at_depth(0.5).returning("1")
    }

    fn at_depth(self, z: f32) -> Self {
        self.vertices(&[[0.0, 0.0, z, 1.0, 0.0], [32.0, 0.0, z, 1.0, 0.0], [0.0, 32.0, z, 1.0, 0.0]])
    }

    fn vertices(self, vertices: &[[f32; 5]]) -> Self {
        Self { vertices: vertices.to_vec(), ..self }
    }

    /// Vertices at depth 0.5, whose attribute is their x.
    fn corners(self, corners: &[[f32; 2]]) -> Self {
        Self { vertices: corners.iter().map(|&[x, y]| [x, y, 0.5, 1.0, x]).collect(), ..self }
    }

    fn vertex(self, outputs: &'static str, vertex: &'static str) -> Self {
        Self { outputs, vertex, ..self }
    }

    fn pixel(self, function: &str) -> Self {
        Self { pixel: function.into(), ..self }
    }

    /// An expression of the position `p`, the attribute `a` and the special values.
    fn returning(self, colour: &str) -> Self {
        let kind = [("_UINT", "uint4"), ("_SINT", "int4")].into_iter().find(|(end, _)| self.format.ends_with(end));
        let kind = kind.map_or("float4", |(_, kind)| kind);
        self.pixel(&format!(
            "{kind} ps(float4 p : SV_Position, float a : A) : SV_Target {{
                float zero = p.x - p.x, {SPECIALS};
                return {colour};
            }}"
        ))
    }

    fn format(self, format: &'static str) -> Self {
        Self { format, ..self }
    }

    /// The samples of the first pixel are then the result, as `c`.
    fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    fn state(self, options: &str) -> Self {
        Self { state: format!("{} {options}", self.state), ..self }
    }

    fn bind(self, options: &str) -> Self {
        Self { bindings: format!("{} {options}", self.bindings), ..self }
    }

    /// A depth buffer, cleared as `clear_depth z` is by these words.
    fn depth(self, format: &'static str, clear: &str) -> Self {
        Self { depth: Some(format), ..self.bind("dsv=z").before(&format!("clear_depth z {clear}")) }
    }

    fn setup(self, statements: &str) -> Self {
        Self { setup: format!("{}\n{statements}", self.setup), ..self }
    }

    fn before(self, commands: &str) -> Self {
        Self { before: format!("{}\n{commands}", self.before), ..self }
    }

    /// What follows `expect`.
    fn gives(self, wanted: &str) -> Self {
        Self { wanted: format!("{}\nexpect {wanted}", self.wanted), ..self }
    }

    /// `#` for each pixel that is 1, and `.` for each that is 0, row by row.
    fn covers(self, picture: &str) -> Self {
        let pixels: Vec<_> = picture.chars().filter(|c| !c.is_whitespace()).collect();
        assert_eq!(pixels.len() as u32, self.size[0] * self.size[1]);
        let values: Vec<_> = pixels.into_iter().map(|c| if c == '#' { "1.0" } else { "0.0" }).collect();
        self.gives(&format!("c {{{}}}", values.join(",")))
    }
}

impl fmt::Display for Draw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { size: [width, height], format, samples, vertex, outputs, pixel, state, bindings, .. } = self;
        let Self { setup, before, wanted, .. } = self;
        let words: Vec<_> = self.vertices.iter().flatten().map(|value| value.to_bits().to_string()).collect();
        let (words, count) = (words.join(","), self.vertices.len());
        let shape = |format: &str| format!("{width}x{height} {format} samples={samples}");
        let target = shape(format);
        let depth = self.depth.map(|format| format!("texture z {} flags=ds state=DEPTH_WRITE", shape(format)));
        let mut results = String::from(if *samples > 1 { "output each as c" } else { "output c" });
        if let (Some(format), 1) = (self.depth, samples) {
            results += if format.contains("S8") { "\noutput z\noutput z[plane=1] as stencil" } else { "\noutput z" };
        }
        let gather = "transition c RENDER_TARGET -> NON_PIXEL_SHADER_RESOURCE\ndispatch gather 1 t0=c u0=each";
        let (depth, gather) = (depth.unwrap_or_default(), if *samples > 1 { gather } else { "" });
        write!(
            f,
            "queue gfx direct
            hlsl s
            struct Vertex {{ float4 p; float a; }};
            struct Out {{ float4 p : SV_Position; float a : A; {outputs} }};
            StructuredBuffer<Vertex> vertices : register(t7);
            Out vs(uint id : SV_VertexID) {{
                Vertex v = vertices[id];
                Out o = (Out)0;
                o.p = float4((v.p.xy / float2({width}, {height}) * 2 - 1) * float2(1, -1) * v.p.w, v.p.zw);
                o.a = v.a;
                {vertex}
                return o;
            }}
            {pixel}
            Texture2DMS<float> drawn : register(t0);
            RWStructuredBuffer<float> each : register(u0);
            [numthreads({samples}, 1, 1)] void cs(uint i : SV_GroupIndex) {{ each[i] = drawn.Load(int2(0, 0), i); }}
            end hlsl
            graphics g vs=s:vs ps=s:ps {state}
            compute gather cs=s:cs
            texture c {target} flags=rt state=RENDER_TARGET
            {depth}
            buffer vertices size=4K
            init vertices {{{words}}}
            buffer each size=32 flags=uav
            buffer passed size=8
            queries seen occlusion
            {setup}
            execute gfx
              {before}
              begin_query seen 0
              draw g {count} rtv=c t7=vertices {bindings}
              end_query seen 0
              resolve_queries seen -> passed
              {gather}
            end
            {results}
            output passed
            {wanted}"
        )
    }
}
