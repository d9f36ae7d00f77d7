//! Small meshes, as lists of triangles that are clockwise from outside.

use std::f32::consts::{PI, TAU};

use emu12::{Format, InputElement};
use glam::{Vec2, Vec3};

/// Position, normal and texture coordinates.
pub type Vertex = [f32; 8];

pub const STRIDE_BYTES: u32 = size_of::<Vertex>() as u32;

pub fn input_layout() -> [InputElement; 3] {
    [("POSITION", Format::R32G32B32Float), ("NORMAL", Format::R32G32B32Float), ("TEXCOORD", Format::R32G32Float)]
        .map(|(semantic, format)| InputElement::new(semantic, 0, format))
}

/// A surface of `cells` by `cells` squares, from its position and normal at each `uv` from 0 to 1.
fn surface(cells: u32, at: impl Fn(Vec2) -> (Vec3, Vec3)) -> Vec<Vertex> {
    let corners =
        |cell: u32| [(0, 0), (1, 0), (0, 1), (0, 1), (1, 0), (1, 1)].map(|(x, y)| (cell % cells + x, cell / cells + y));
    let vertex = |(x, y): (u32, u32)| {
        let uv = Vec2::new(x as f32, y as f32) / cells as f32;
        let (position, normal) = at(uv);
        [position.x, position.y, position.z, normal.x, normal.y, normal.z, uv.x, uv.y]
    };
    (0..cells * cells).flat_map(corners).map(vertex).collect()
}

/// From -1 to 1 on each axis.
pub fn cube() -> Vec<Vertex> {
    let face = |normal: Vec3| {
        let right = if normal.y == 0.0 { normal.cross(Vec3::Y) } else { Vec3::X };
        surface(1, |uv| (normal + right * (uv.x * 2.0 - 1.0) + normal.cross(right) * (uv.y * 2.0 - 1.0), normal))
    };
    Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).flat_map(face).collect()
}

/// Of radius 1.
pub fn sphere(cells: u32) -> Vec<Vertex> {
    surface(cells, |uv| {
        let (ring, height) = (uv.y * PI).sin_cos();
        let normal = Vec3::new(ring * (uv.x * TAU).cos(), height, ring * (uv.x * TAU).sin());
        (normal, normal)
    })
}
