#pragma once

#include <string>

#include "cli/client.hpp"
#include "cli/grammar.hpp"

namespace ramify {

struct WriteOptions {
    std::string owner{static_owner};
    std::uint64_t election_id = 0;
    bool force = false;
};

/// Fills in who writes.
void sign(v1::WriteRequest& request, const WriteOptions& options);
void add_update(v1::WriteRequest& request, const Update& update);

/// The data plane's error in the command line's terms.
std::string word_failure(const v1::Error& error);

Result<Interface> fetch_interface(const DataplaneClient& client, const std::string& name);

Result<> run_command(const Command& command, const Arguments& arguments,
                     const WriteOptions& options);

}  // namespace ramify
