//! The part of compiling that all front ends share: optimises a module, finds what it really uses and generates code.

use crate::codegen::Target;
use crate::ir::{Access, Def, Effect, Program, SharedArray, Stmt, Value, compute_input, walk};
use crate::opt::rebuild::UniformSites;
use crate::reflection::{Binding, BindingKind, Reflection, RegisterClass, ScalarKind, Stage, Varying, slots};
use crate::shader::{Shader, Site};
use crate::{codegen, opt};

/// The register of a binding that the source leaves to the compiler.
pub const AUTOMATIC: u32 = u32::MAX;

pub const MAX_BINDINGS: usize = 4096;
const MAX_GROUP_THREADS: u64 = 1024;
const MAX_GROUP_DEPTH: u32 = 64;
const MAX_SHARED_BYTES: u64 = 32 * 1024;

/// What a front end hands over. The reflection lists every declared binding, with no usage filled in.
pub struct Module {
    pub program: Program,
    pub reflection: Reflection,
    pub sites: Vec<Site>,
}

pub struct LinkError {
    pub site: Option<u32>,
    pub message: String,
}

fn fail<T>(site: Option<u32>, message: String) -> Result<T, LinkError> {
    Err(LinkError { site, message })
}

pub fn link(module: Module) -> Result<Shader, LinkError> {
    let Module { program, mut reflection, sites } = module;
    check_group_size(reflection.group_size)?;
    let is_interpolated = |slot| {
        let holds = |input: &&Varying| input.slots().contains(&(slot as usize));
        reflection.stage == Stage::Pixel
            && reflection.inputs.iter().find(holds).is_some_and(|input| input.scalar == ScalarKind::Float)
    };
    let (mut program, uniform_sites) = opt::optimise(program, &reflection.bindings, is_interpolated);

    let mut usage = Usage {
        program: &program,
        first_site: vec![None; reflection.bindings.len()],
        shared: vec![false; program.shared.len()],
        reflection: &mut reflection,
        uniform_sites: &uniform_sites,
        error: None,
    };
    walk(&program.prologue, &mut |stmt| usage.note(stmt));
    walk(&program.body, &mut |stmt| usage.note(stmt));
    let Usage { first_site, shared, error, .. } = usage;
    error.map_or(Ok(()), Err)?;

    program
        .shared
        .iter_mut()
        .zip(shared)
        .filter(|(_, used)| !used)
        .for_each(|(array, _)| *array = SharedArray::default());
    let shared_bytes: u64 = program.shared.iter().map(|array| u64::from(array.declared_bytes)).sum();
    // The high words of an array may be in use alone.
    let held_bytes = program.shared.iter().map(|array| u64::from(array.words)).sum();
    if shared_bytes.max(held_bytes) > MAX_SHARED_BYTES {
        return fail(None, format!("{shared_bytes} bytes of groupshared memory are more than {MAX_SHARED_BYTES}"));
    }

    assign_registers(&mut reflection.bindings, &first_site)?;
    let mut bindings = Vec::new();
    for (binding, site) in std::mem::take(&mut reflection.bindings).into_iter().zip(first_site) {
        bindings.push((reflection.bindings.len() as u32, matches!(binding.kind, BindingKind::Constants { .. })));
        reflection.bindings.extend(site.map(|_| binding));
    }
    let inputs =
        if reflection.stage == Stage::Compute { compute_input::COUNT as usize } else { slots(&reflection.inputs) };
    let target =
        Target { inputs, outputs: slots(&reflection.outputs), bindings: &bindings, uniform_sites: &uniform_sites };
    match codegen::generate(program, &target) {
        Some(code) => Ok(Shader::new(reflection, code, sites)),
        None => fail(None, "the shader holds more than 65,535 values at once".into()),
    }
}

pub fn check_group_size(size: [u32; 3]) -> Result<(), LinkError> {
    let threads = size.iter().fold(1u64, |threads, &side| threads.saturating_mul(side.into()));
    if (1..=MAX_GROUP_THREADS).contains(&threads) && size[2] <= MAX_GROUP_DEPTH {
        return Ok(());
    }
    let [x, y, z] = size;
    fail(
        None,
        format!(
            "a group of {x}x{y}x{z} threads is not allowed: it needs 1 to {MAX_GROUP_THREADS}, at most {MAX_GROUP_DEPTH} deep"
        ),
    )
}

struct Usage<'a> {
    program: &'a Program,
    reflection: &'a mut Reflection,
    uniform_sites: &'a UniformSites,
    /// For each binding that is used.
    first_site: Vec<Option<u32>>,
    shared: Vec<bool>,
    error: Option<LinkError>,
}

impl Usage<'_> {
    fn note(&mut self, stmt: &Stmt) {
        for &value in stmt.operands() {
            match self.program.values.def(value) {
                Def::Input(slot) => {
                    let slot = slot as usize;
                    if let Some(input) = self.reflection.inputs.iter_mut().find(|input| input.slots().contains(&slot)) {
                        input.used |= 1 << (slot - input.slot);
                    }
                }
                Def::Uniform(uniform) => {
                    self.first_site[uniform.binding as usize].get_or_insert(self.uniform_sites[&uniform]);
                    self.reflection.bindings[uniform.binding as usize].reads = true;
                }
                Def::Const(_) | Def::Pair(..) | Def::Computed => {}
            }
        }
        let Stmt::Effect(call) = stmt else { return };
        match call.effect {
            Effect::Discard => self.reflection.discards = true,
            Effect::SharedLoad { array, .. }
            | Effect::SharedStore { array, .. }
            | Effect::SharedAtomic { array, .. } => {
                self.shared[array as usize] = true;
            }
            Effect::SharedLongAtomic { arrays, .. } => {
                arrays.into_iter().for_each(|array| self.shared[array as usize] = true)
            }
            Effect::Invalid { site, ref message } => {
                _ = self.error.get_or_insert(LinkError { site: Some(site), message: message.to_string() })
            }
            Effect::RayQuery => self.reflection.has_ray_queries = true,
            Effect::Access { access, site, .. } => {
                self.reflection.has_ray_queries |= access == Access::TraceRay;
                if matches!(access, Access::Sample(_) | Access::LevelOfDetail) {
                    self.binding(call.args[2], site, |binding| binding.class == RegisterClass::Sampler);
                }
                let Some(binding) = self.binding(call.args[0], site, |binding| allows(binding, access)) else { return };
                match access {
                    Access::Load | Access::LoadShort | Access::LoadTexel | Access::Sample(_) | Access::TraceRay => {
                        binding.reads = true
                    }
                    Access::Store | Access::StoreShort | Access::StoreTexel { .. } => binding.writes = true,
                    Access::Atomic(_) | Access::LongAtomic(_) => {
                        binding.atomics = true;
                        binding.has_long_atomics |= matches!(access, Access::LongAtomic(_));
                        binding.uses_atomic_result |= call.results.iter().any(Option::is_some);
                    }
                    Access::Count { .. } => binding.counter = true,
                    Access::LevelOfDetail | Access::Dimensions => {}
                }
            }
            _ => {}
        }
    }

    fn binding(&mut self, number: Value, site: u32, fits: impl Fn(&Binding) -> bool) -> Option<&mut Binding> {
        let index = self.program.values.as_constant(number).and_then(|number| (number as usize).checked_sub(1));
        let Some(index) = index.filter(|&index| index < self.first_site.len()) else {
            let message = "this resource must be one global resource, or an element of one array, on every path";
            self.error.get_or_insert(LinkError { site: Some(site), message: message.into() });
            return None;
        };
        let binding = &mut self.reflection.bindings[index];
        if !fits(binding) {
            let message = format!("'{}' is used as another kind of resource", binding.name);
            self.error.get_or_insert(LinkError { site: Some(site), message });
        }
        self.first_site[index].get_or_insert(site);
        Some(binding)
    }
}

/// Handles are only words, which a cast or a damaged module can mix up.
fn allows(binding: &Binding, access: Access) -> bool {
    let is_typed = matches!(binding.kind, BindingKind::Typed(_) | BindingKind::Texture(..));
    let is_writable = binding.class == RegisterClass::UnorderedAccess;
    match access {
        _ if binding.class == RegisterClass::Sampler => false,
        _ if binding.kind == BindingKind::AccelerationStructure => access == Access::TraceRay,
        Access::TraceRay => false,
        Access::Load | Access::LoadShort => !is_typed,
        Access::Store | Access::StoreShort | Access::Count { .. } => !is_typed && is_writable,
        Access::LoadTexel => is_typed,
        Access::StoreTexel { .. } => is_typed && is_writable,
        Access::Atomic(_) | Access::LongAtomic(_) => is_writable,
        Access::Sample(_) | Access::LevelOfDetail => matches!(binding.kind, BindingKind::Texture(..)),
        Access::Dimensions => true,
    }
}

/// Gives each used binding without a register the lowest that is free, and refuses used bindings that overlap.
pub fn assign_registers(bindings: &mut [Binding], first_site: &[Option<u32>]) -> Result<(), LinkError> {
    let end =
        |binding: &Binding| binding.count.map_or(u64::MAX, |count| u64::from(binding.register) + u64::from(count));
    let overlap = |a: &Binding, b: &Binding| {
        !a.indexes_heap
            && !b.indexes_heap
            && (a.class, a.space) == (b.class, b.space)
            && u64::from(a.register) < end(b)
            && u64::from(b.register) < end(a)
    };
    let used: Vec<usize> = (0..bindings.len()).filter(|&index| first_site[index].is_some()).collect();
    for &index in &used {
        let mut binding = bindings[index].clone();
        if binding.register == AUTOMATIC {
            binding.register = 0;
            while let Some(taken) =
                bindings.iter().find(|other| other.register != AUTOMATIC && overlap(&binding, other))
            {
                let Some(next) = u32::try_from(end(taken)).ok().filter(|&next| next != AUTOMATIC) else {
                    return fail(
                        first_site[index],
                        format!("no register is free for '{}' after '{}'", binding.name, taken.name),
                    );
                };
                binding.register = next;
            }
        }
        let mut earlier = used.iter().take_while(|&&other| other < index).map(|&other| &bindings[other]);
        if let Some(other) = earlier.find(|other| overlap(&binding, other)) {
            let place = format!("{}{}", binding.class.letter(), binding.register.max(other.register));
            return fail(
                first_site[index],
                format!("'{}' and '{}' are both used, and both at {place}", other.name, binding.name),
            );
        }
        bindings[index] = binding;
    }
    Ok(())
}

impl Binding {
    /// A lone resource that nothing uses yet.
    pub(crate) fn declared(name: &str, class: RegisterClass, register: u32, space: u32, kind: BindingKind) -> Self {
        Self {
            name: name.into(),
            class,
            register,
            space,
            count: Some(1),
            kind,
            reads: false,
            writes: false,
            atomics: false,
            uses_atomic_result: false,
            counter: false,
            has_long_atomics: false,
            globally_coherent: false,
            rasterizer_ordered: false,
            indexes_heap: false,
        }
    }

    /// The whole of a descriptor heap, as resources of one kind.
    pub(crate) fn of_heap(class: RegisterClass, kind: BindingKind) -> Self {
        let name = if class == RegisterClass::Sampler { "SamplerDescriptorHeap" } else { "ResourceDescriptorHeap" };
        Self { count: None, indexes_heap: true, ..Self::declared(name, class, 0, 0, kind) }
    }
}

impl Reflection {
    /// The index of an equal binding, which is added if there is none.
    pub(crate) fn bind_once(&mut self, binding: Binding) -> Result<usize, String> {
        if let Some(index) = self.bindings.iter().position(|known| *known == binding) {
            return Ok(index);
        }
        self.bind(binding)
    }

    pub(crate) fn bind(&mut self, binding: Binding) -> Result<usize, String> {
        if self.bindings.len() == MAX_BINDINGS {
            return Err(format!("there are more than {MAX_BINDINGS} resources; use an array"));
        }
        self.bindings.push(binding);
        Ok(self.bindings.len() - 1)
    }
}
