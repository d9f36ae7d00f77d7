//! Random programs, each built as HLSL and as a closure that runs it one thread at a time. They check the optimiser, the
//! register allocator and the masks. `EMU12_PROGRAMS` sets how many.

use fastrand::Rng;

use crate::harness::{Memory, THREADS, results_on};

const VARIABLES: usize = 4;
const ELEMENTS: usize = 3;

/// The variables, then the array.
type State = [u32; VARIABLES + ELEMENTS];
type Code<T> = (String, Box<dyn Fn(&mut State) -> T>);

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

fn place(rng: &mut Rng, depth: u32) -> Code<usize> {
    let at = rng.usize(..VARIABLES + ELEMENTS + usize::from(depth > 0));
    match at.checked_sub(VARIABLES) {
        None => (format!("s.v{at}"), Box::new(move |_| at)),
        Some(element @ ..ELEMENTS) => (format!("s.a[{element}]"), Box::new(move |_| at)),
        Some(_) => {
            let (text, index) = expression(rng, depth - 1);
            (format!("s.a[{text} % {ELEMENTS}]"), Box::new(move |s| VARIABLES + index(s) as usize % ELEMENTS))
        }
    }
}

fn expression(rng: &mut Rng, depth: u32) -> Code<u32> {
    type Binary = (&'static str, fn(u32, u32) -> u32);
    const BINARY: [Binary; 16] = [
        ("A + B", u32::wrapping_add),
        ("A - B", u32::wrapping_sub),
        ("A * B", u32::wrapping_mul),
        ("A / max(B, 1u)", |a, b| a / b.max(1)),
        ("A % max(B, 1u)", |a, b| a % b.max(1)),
        ("A ^ B", |a, b| a ^ b),
        ("A & B", |a, b| a & b),
        ("A << B", u32::wrapping_shl),
        ("A >> B", u32::wrapping_shr),
        ("A < B", |a, b| (a < b).into()),
        ("A && !B", |a, b| (a != 0 && b == 0).into()),
        ("min(A, B)", u32::min),
        ("memory[A % 8] + B", |a, b| (a % 8 + 50).wrapping_add(b)),
        ("float(A % 99) * 0.75 + float(B % 9)", |a, b| ((a % 99) as f32 * 0.75 + (b % 9) as f32) as u32),
        ("max(abs(float(A % 99) - float(B % 99)) - 5, 0)", |a, b| (a % 99).abs_diff(b % 99).saturating_sub(5)),
        ("length(float2(A % 99, B % 99))", |a, b| (((a % 99).pow(2) + (b % 99).pow(2)) as f32).sqrt() as u32),
    ];
    match rng.u32(..if depth == 0 { 4 } else { 9 }) {
        0 => {
            let value = rng.u32(..9);
            (format!("{value}u"), Box::new(move |_| value))
        }
        1 => ("five".into(), Box::new(|_| 5)),
        2 | 3 => {
            let (text, at) = place(rng, depth);
            (text, Box::new(move |s| s[at(s)]))
        }
        4 => {
            let [(c, condition), (a, then), (b, otherwise)] = [(); 3].map(|()| expression(rng, depth - 1));
            (
                format!("({c} & 1 ? {a} : {b})"),
                Box::new(move |s| if condition(s) & 1 != 0 { then(s) } else { otherwise(s) }),
            )
        }
        _ => {
            let ((text, apply), [(a, left), (b, right)]) =
                (BINARY[rng.usize(..BINARY.len())], [(); 2].map(|()| expression(rng, depth - 1)));
            (format!("uint({})", text.replace('A', &a).replace('B', &b)), Box::new(move |s| apply(left(s), right(s))))
        }
    }
}

struct Generator {
    rng: Rng,
    functions: Vec<String>,
}

impl Generator {
    fn block(&mut self, depth: u32, in_loop: bool) -> Code<Flow> {
        let (texts, steps): (String, Vec<_>) = (0..self.rng.u32(1..5)).map(|_| self.statement(depth, in_loop)).unzip();
        let run = move |s: &mut State| {
            steps.iter().map(|step| step(s)).find(|&flow| flow != Flow::Next).unwrap_or(Flow::Next)
        };
        (format!("{{\n{texts}}}\n"), Box::new(run))
    }

    fn statement(&mut self, depth: u32, in_loop: bool) -> Code<Flow> {
        let (value_text, value) = expression(&mut self.rng, 2);
        match self.rng.u32(..if depth == 0 { 6 } else { 11 }) {
            0..4 => {
                let (text, at) = place(&mut self.rng, 1);
                let run = move |s: &mut State| {
                    s[at(s)] = value(s).wrapping_add(s[0]);
                    Flow::Next
                };
                (format!("{text} = {value_text} + s.v0;\n"), Box::new(run))
            }
            4 => {
                let (a, b) = (self.rng.usize(..VARIABLES), self.rng.usize(..VARIABLES));
                let run = move |s: &mut State| {
                    s.swap(a, b);
                    Flow::Next
                };
                (format!("{{ uint t = s.v{a}; s.v{a} = s.v{b}; s.v{b} = t; }}\n"), Box::new(run))
            }
            5 => {
                let jumps = [("return", Flow::Return), ("break", Flow::Break), ("continue", Flow::Continue)];
                let (word, flow) = jumps[self.rng.usize(..if in_loop { 3 } else { 1 })];
                (
                    format!("if ({value_text} % 4 == 1) {word};\n"),
                    Box::new(move |s| if value(s) % 4 == 1 { flow } else { Flow::Next }),
                )
            }
            6 | 7 => {
                let (a, then) = self.block(depth - 1, in_loop);
                let (b, otherwise) = if self.rng.bool() {
                    self.block(depth - 1, in_loop)
                } else {
                    (";".into(), Box::new(|_: &mut State| Flow::Next) as _)
                };
                (
                    format!("if ({value_text} & 1) {a} else {b}"),
                    Box::new(move |s| if value(s) & 1 != 0 { then(s) } else { otherwise(s) }),
                )
            }
            8 | 9 => {
                let (text, body) = self.block(depth - 1, true);
                let run = move |s: &mut State| {
                    for trip in 0..value(s) % 5 {
                        s[1] ^= trip;
                        match body(s) {
                            Flow::Break => break,
                            Flow::Return => return Flow::Return,
                            Flow::Next | Flow::Continue => {}
                        }
                    }
                    Flow::Next
                };
                (format!("for (uint n = {value_text} % 5, k = 0; k < n; k++) {{ s.v1 ^= k; {text} }}\n"), Box::new(run))
            }
            _ => self.call(depth - 1),
        }
    }

    fn call(&mut self, depth: u32) -> Code<Flow> {
        let (text, body) = self.block(depth, false);
        let name = format!("f{}", self.functions.len());
        self.functions.push(format!("void {name}(inout State s) {text}"));
        let run = move |s: &mut State| {
            body(s);
            Flow::Next
        };
        (format!("{name}(s);\n"), Box::new(run))
    }
}

#[test]
fn random_programs_compute_what_they_say() {
    for seed in 0..std::env::var("EMU12_PROGRAMS").map_or(300, |count| count.parse().unwrap()) {
        let mut generator = Generator { rng: Rng::with_seed(seed), functions: Vec::new() };
        let [(first, before), (second, after)] = [4, 2].map(|depth| generator.call(depth));
        let source = format!(
            "struct State {{ uint v0, v1, v2, v3, a[{ELEMENTS}]; }}; cbuffer C {{ uint five; }} StructuredBuffer<uint> memory;\n{}
            uint f(uint i) {{
                State s = {{ i, 1, five, i / 3, 7, 8, 9 }};
                {first} GroupMemoryBarrierWithGroupSync(); {second}
                return s.v0 + 3 * s.v1 + 5 * s.v2 + 7 * s.v3 + 11 * s.a[0] + 13 * s.a[1] + 17 * s.a[2];
            }}",
            generator.functions.concat()
        );
        let expected = |i: u32| {
            let mut state = [i, 1, 5, i / 3, 7, 8, 9];
            before(&mut state);
            after(&mut state);
            state
                .iter()
                .zip([1, 3, 5, 7, 11, 13, 17])
                .fold(0u32, |sum, (value, weight)| sum.wrapping_add(value.wrapping_mul(weight)))
        };
        let results = results_on(Memory::default().with("C", [5]).with("memory", 50..58), &source);
        assert!(results.into_iter().eq((0..THREADS).map(expected)), "seed {seed}:\n{source}");
    }
}
