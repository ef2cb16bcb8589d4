//! How long the seeded tests run.

/// The seeds to try: `usual` of them, or as many as `TEST_CASES` says.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("TEST_CASES").map_or(usual, |count| count.parse().unwrap())
}
