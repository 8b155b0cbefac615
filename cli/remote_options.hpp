#pragma once

#include <CLI/CLI.hpp>

#include "rpc/remote.hpp"

namespace ramify {

/// The flags that send every command to another machine.
inline void add_remote_options(CLI::App& app) {
    const auto add = [&](const char* name, const char* variable, std::string& target,
                         const char* value, const char* help) {
        app.add_option(name, target, help)->type_name(value)->envname(variable);
    };
    Remote& remote = chosen_remote();
    add("--address", "RAMIFY_ADDRESS", remote.address, "HOST[:PORT]",
        "ask a daemon there, over TLS");
    add("--tls-ca", "RAMIFY_TLS_CA", remote.tls.ca_file, "FILE",
        "the authority that signed its certificate");
    add("--tls-cert", "RAMIFY_TLS_CERT", remote.tls.cert_file, "FILE", "your certificate");
    add("--tls-key", "RAMIFY_TLS_KEY", remote.tls.key_file, "FILE", "your key");
}

}  // namespace ramify
