//! The public builders of hyperparameters, in linfa's manner: set freely, then checked into a valid type.

/// Declares the builder `$params` around `$valid`, which implements `Family` and has an `engine` field.
macro_rules! builder {
    ($(#[$doc:meta])* $params:ident, $valid:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        pub struct $params(pub(super) $valid);

        impl $params {
            /// The default hyperparameters.
            pub fn new() -> Self {
                Self::default()
            }

            /// Whose kernels do the fitting.
            pub fn engine(mut self, engine: $crate::models::Engine) -> Self {
                self.0.engine = engine;
                self
            }
        }

        impl linfa::ParamGuard for $params {
            type Checked = $valid;
            type Error = $crate::models::ModelError;

            fn check_ref(&self) -> Result<&$valid, Self::Error> {
                $crate::models::family::Family::check(&self.0)?;
                Ok(&self.0)
            }

            fn check(self) -> Result<$valid, Self::Error> {
                $crate::models::family::Family::check(&self.0)?;
                Ok(self.0)
            }
        }
    };
}
pub(super) use builder;

/// Declares builder methods that each set the field of the same name.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty,)*) => {
        $($(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.0.$name = $name;
            self
        })*
    };
}
pub(super) use setters;
