fn main() {
    println!("{:08x} by the {} back end", checksum::crc32(b"123456789"), checksum::BACKEND);
}
