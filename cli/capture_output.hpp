#pragma once

#include <optional>

#include "cli/pcapng.hpp"
#include "common/error.hpp"
#include "common/file_descriptor.hpp"

namespace ramify {

/// Where captured packets go: as pcapng to a file or a pipe, or as lines to standard output.
/// Nothing is kept back, so whatever ends the program leaves all that it had got.
class CaptureOutput {
public:
    /// A path of "-" is standard output, and none asks for lines. A file stays as it is, or absent,
    /// until `begin`. This waits for the reader of a named pipe.
    static Result<CaptureOutput> open(const std::optional<std::string>& path, bool json,
                                      std::uint32_t snap_length);

    /// It is negative for a file that `begin` has yet to make.
    int descriptor() const { return is_file_ ? file_.get() : STDOUT_FILENO; }
    /// Whether a write has found that the pipe's reader has gone, which is no failure.
    bool is_closed() const { return is_closed_; }

    Result<> begin();
    Result<> write(const v1::StartCaptureResponse& page);
    Result<> end(std::uint64_t lost);

private:
    Result<> flush();
    std::unexpected<Error> failure() const;

    bool is_file_ = false;
    std::string path_;
    FileDescriptor file_;
    std::optional<PcapngWriter> pcapng_;
    bool json_ = false;
    bool is_closed_ = false;
    std::string pending_;
};

}  // namespace ramify
