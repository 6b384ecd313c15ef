fn main() {
    shrr::cli::main()
}
