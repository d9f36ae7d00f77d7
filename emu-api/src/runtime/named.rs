//! The naming methods that handles have in common.

/// Gives a handle with a `name` field its naming methods and a short `Debug`.
macro_rules! named {
    ($type:ident, $($name:tt).+) => {
        impl $type {
            /// Names it in diagnostics and traces.
            #[doc(alias = "SetName")]
            pub fn set_name(&self, name: &str) {
                self.$($name).+.set(name);
            }

            /// The same object, after [`set_name`](Self::set_name).
            #[must_use]
            pub fn named(self, name: &str) -> Self {
                self.set_name(name);
                self
            }

            /// The name that it was given, or else one made from its kind and number.
            pub fn name(&self) -> String {
                self.$($name).+.get()
            }
        }

        impl std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}('{}')", stringify!($type), self.name())
            }
        }
    };
}

pub(crate) use named;
