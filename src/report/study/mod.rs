//! Studies of the strategies themselves.
