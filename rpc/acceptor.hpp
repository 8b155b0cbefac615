#pragma once

#include <functional>
#include <thread>

#include "common/file_descriptor.hpp"
#include "common/network_config.hpp"
#include "rpc/sparse_log.hpp"

namespace ramify {

/// Accepts connections on a thread of its own, and closes those over the limits, which gRPC lacks.
class Acceptor {
public:
    /// `take` owns the descriptor that it gets. `socket` must outlive the acceptor.
    Acceptor(const FileDescriptor& socket, ListenerSettings settings,
             std::function<void(int)> take);

private:
    /// Whoever took it does not say when it closes. But then its number has another cookie, or
    /// none.
    struct Taken {
        int number;
        std::uint64_t cookie;
        std::string host;
    };

    void run(const std::stop_token& stop);
    bool accept_one();
    Result<> check_room(const std::string& host);

    const FileDescriptor& socket_;
    ListenerSettings settings_;
    std::function<void(int)> take_;
    std::vector<Taken> taken_;
    SparseLog refusals_;
    FileDescriptor wake_;
    std::jthread thread_;
};

}  // namespace ramify
