"""The HiGHS problems, for the states and windows that screening in Rust does not prove."""
