#[derive(scratch::Key)]
union Either {
    number: u8,
}

#[derive(scratch::Key)]
struct Skipping {
    #[key(skip)]
    token: String,
}

#[derive(scratch::Key)]
#[key(rename = "Other")]
struct Renamed;

fn main() {
    let _ = scratch::release!(1);
}
