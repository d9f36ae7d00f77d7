//! The host instruction set that kernels run on. Results never depend on it.

use fearless_simd::Level;

/// A SIMD level that this CPU supports.
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel(Level);

impl SimdLevel {
    /// The widest level.
    pub fn best() -> Self {
        Self(Level::new())
    }

    /// Every level that this CPU supports, narrowest first.
    pub fn all() -> Vec<Self> {
        let best = Level::new();
        let mut levels = vec![Level::baseline()];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            levels.extend(best.as_sse4_2().map(Level::Sse4_2));
            levels.extend(best.as_avx2().map(Level::Avx2));
        }
        levels.push(best);
        levels.dedup_by_key(|level| std::mem::discriminant(level));
        levels.into_iter().map(Self).collect()
    }

    /// The token for `fearless_simd::dispatch!`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn token(self) -> Level {
        self.0
    }
}

/// The name of the instruction set, such as `Avx2`.
impl std::fmt::Display for SimdLevel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(format!("{:?}", self.0).split(['(', ' ']).next().unwrap_or_default())
    }
}

impl Default for SimdLevel {
    fn default() -> Self {
        Self::best()
    }
}
