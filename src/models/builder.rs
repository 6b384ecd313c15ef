//! The public builders of hyperparameters, in linfa's manner: set freely, then checked into a valid type.

/// A family's checked hyperparameters, set to learn numbers. Fitting gives a [`Regressor`](super::Regressor).
///
/// It is a type of its own so that each builder has one `Fit`, from which the compiler can infer the targets' type.
#[derive(Clone, Debug, Default)]
pub struct ForRegression<P>(pub(super) P);

/// Declares the builder `$params` around `$valid`, which implements `Family` and has an `engine` field.
macro_rules! builder {
    ($(#[$doc:meta])* $params:ident, ForRegression<$valid:ident>) => {
        builder!(@ $(#[$doc])* $params, $valid, $crate::models::builder::ForRegression<$valid>, .0);
    };
    ($(#[$doc:meta])* $params:ident, $valid:ident) => {
        builder!(@ $(#[$doc])* $params, $valid, $valid,);
    };
    // `$inward` leads from `$checked` to `$valid`.
    (@ $(#[$doc:meta])* $params:ident, $valid:ident, $checked:ty, $($inward:tt)*) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        pub struct $params(pub(super) $checked);

        impl $params {
            /// The default hyperparameters.
            pub fn new() -> Self {
                Self::default()
            }

            /// Whose kernels do the fitting.
            pub fn engine(mut self, engine: $crate::models::Engine) -> Self {
                self.values().engine = engine;
                self
            }

            fn values(&mut self) -> &mut $valid {
                &mut self.0 $($inward)*
            }
        }

        impl linfa::ParamGuard for $params {
            type Checked = $checked;
            type Error = $crate::models::ModelError;

            fn check_ref(&self) -> Result<&$checked, Self::Error> {
                $crate::models::family::Family::check(&self.0 $($inward)*)?;
                Ok(&self.0)
            }

            fn check(self) -> Result<$checked, Self::Error> {
                self.check_ref()?;
                Ok(self.0)
            }
        }
    };
}
pub(super) use builder;

/// Gives each of some builders methods that each set the field of the same name, which may be an `Option`.
macro_rules! setters {
    ([$($params:ident),+] $list:tt) => {
        $(impl $params {
            setters!(@ $list);
        })+
    };
    (@ { $($(#[$doc:meta])* $name:ident: $type:ty,)* }) => {
        $($(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.values().$name = $name.into();
            self
        })*
    };
}
pub(super) use setters;
