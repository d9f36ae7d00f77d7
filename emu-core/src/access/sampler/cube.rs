//! Cube maps: from directions to faces, and across the seams between them.

use emu_shaders::LANES;

use crate::support::wide::{Floats, clamp};

/// A vector in a face's frame: along its u, along its v, and outwards.
#[inline(always)]
fn in_face(face: u32, [x, y, z]: [f32; 3]) -> [f32; 3] {
    match face {
        0 => [-z, -y, x],
        1 => [z, -y, -x],
        2 => [x, z, y],
        3 => [x, -z, -y],
        4 => [x, -y, z],
        _ => [-x, -y, -z],
    }
}

fn out_of_face(face: u32, [s, t, out]: [f32; 3]) -> [f32; 3] {
    match face {
        0 => [out, -t, -s],
        1 => [-out, -t, s],
        2 => [s, out, t],
        3 => [s, -out, -t],
        4 => [s, -t, out],
        _ => [-s, -t, -out],
    }
}

#[inline(always)]
fn project(direction: [f32; 3]) -> (u32, [f32; 2]) {
    let [x, y, z] = direction.map(f32::abs);
    let axis = if z >= x && z >= y { 2 } else { usize::from(y >= x) };
    let face = axis as u32 * 2 + u32::from(direction[axis] < 0.0);
    let [s, t, out] = in_face(face, direction);
    (face, [s, t].map(|along| clamp(along / out * 0.5 + 0.5, 0.0, 1.0)))
}

/// The face that each lane looks at, and where.
pub(super) struct Faces<'a> {
    pub face: [u32; LANES],
    pub uv: [Floats; 2],
    directions: [&'a Floats; 4],
}

impl<'a> Faces<'a> {
    pub fn new(directions: [&'a Floats; 4]) -> Self {
        let mut faces = Self { face: [0; LANES], uv: [[0.0; LANES]; 2], directions };
        for (lane, face) in faces.face.iter_mut().enumerate() {
            (*face, [faces.uv[0][lane], faces.uv[1][lane]]) = project([0, 1, 2].map(|axis| directions[axis][lane]));
        }
        faces
    }

    /// Turns a change of direction into the change of u and v on each lane's own face.
    pub fn project_gradient(&self, gradient: &mut [Floats; 3]) {
        for (lane, &face) in self.face.iter().enumerate() {
            let [s, t, out] = in_face(face, [0, 1, 2].map(|axis| self.directions[axis][lane]));
            let [ds, dt, d_out] = in_face(face, [0, 1, 2].map(|axis| gradient[axis][lane]));
            gradient[0][lane] = (ds - s / out * d_out) / out * 0.5;
            gradient[1][lane] = (dt - t / out * d_out) / out * 0.5;
        }
    }
}

/// The face and texel that lie just beyond a face's edge. A corner gives one of the three texels that meet there.
pub(super) fn across_seam(face: u32, texel: [i32; 2], side: u32) -> (u32, [i32; 2]) {
    // In half texels from the cube's centre, which floats hold exactly. Folding a texel over the edge puts it on the
    // next face's plane, half a texel below this one's.
    let side = side as f32;
    let [s, t] = texel.map(|at| (at as f32 * 2.0 + 1.0 - side).clamp(-side, side));
    let folded = out_of_face(face, [s, t, side - 1.0]);
    let (face, _) = project(folded);
    let [s, t, _] = in_face(face, folded);
    (face, [s, t].map(|along| ((along + side) / 2.0).min(side - 1.0) as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn seams_join_the_faces_that_touch() {
        assert_eq!(across_seam(4, [8, 2], 8), (0, [0, 2]));
        assert_eq!(across_seam(4, [7, -1], 8), (2, [7, 7]));
        assert_eq!(across_seam(0, [1, 8], 8), (3, [7, 1]));
        assert_eq!(across_seam(4, [16384, 0], 16384), (0, [0, 0]));
        for face in 0..6 {
            assert_eq!(in_face(face, out_of_face(face, [1.0, 2.0, 3.0])), [1.0, 2.0, 3.0]);
        }
    }
}
