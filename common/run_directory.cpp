#include "common/run_directory.hpp"

#include <cstdlib>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/un.h>

namespace ramify {

namespace fs = std::filesystem;

fs::path run_directory() {
    const char* chosen = secure_getenv("RAMIFY_RUN_DIR");
    return fs::absolute(chosen != nullptr && *chosen != '\0' ? chosen : "/run/ramify");
}

Result<fs::path> socket_path(std::string_view daemon) {
    fs::path path = run_directory() / fmt::format("{}.sock", daemon);
    if (path.native().size() >= sizeof(sockaddr_un::sun_path)) {
        return invalid(
            "{} is too long for a Unix socket ({} bytes at most); shorten RAMIFY_RUN_DIR",
            path.native(), sizeof(sockaddr_un::sun_path) - 1);
    }
    return path;
}

SocketClaim::SocketClaim(std::string_view daemon) : path_(value_or_throw(socket_path(daemon))) {
    const fs::path directory = path_.parent_path();
    std::error_code error;
    fs::create_directories(directory, error);
    const fs::path lock_path = fs::path(path_).replace_extension("lock");
    lock_ = FileDescriptor(::open(lock_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0660));
    if (!lock_) {
        throw StartError("cannot write to {}: {}; set RAMIFY_RUN_DIR to a directory of your own",
                         directory.native(), error ? error.message() : errno_text());
    }
    if (::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0) {
        throw StartError(
            "another ramify-{} is running in {}; stop it, or give this one its own RAMIFY_RUN_DIR",
            daemon, directory.native());
    }
    fs::remove(path_);
    fs::remove(staging_path());
}

SocketClaim::~SocketClaim() {
    ::unlink(path_.c_str());
}

fs::path SocketClaim::staging_path() const {
    return fs::path(path_).replace_extension("new");
}

void SocketClaim::publish() const {
    fs::permissions(staging_path(), fs::perms::owner_read | fs::perms::owner_write |
                                        fs::perms::group_read | fs::perms::group_write);
    fs::rename(staging_path(), path_);
}

}  // namespace ramify
