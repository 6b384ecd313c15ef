//! Ridge, lasso and elastic net: least squares with a penalty, as scikit-learn defines them.

mod centred;
mod descent;
mod family;
mod model;
mod params;
mod ridge;
mod stock;
#[cfg(test)]
mod tests;

pub(crate) use model::LinearScore;
pub use params::{
    ElasticNetParams, ElasticNetValidParams, LassoParams, LassoValidParams, RidgeParams, RidgeValidParams,
};
