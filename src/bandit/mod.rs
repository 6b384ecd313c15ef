//! Strategies and theory: pure state machines with no clock, I/O or machine learning.
