#pragma once

#include <semaphore>
#include <thread>

#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/server_builder.h>

#include "rpc/acceptor.hpp"
#include "rpc/gate.hpp"

namespace ramify {

/// The relay names a call's pass with this.
inline constexpr const char* pass_metadata = "ramify-pass";

/// The TCP listener of an API: a server with no service of its own, which hands the calls that the
/// gate admits to the daemon's local server. So no method escapes the gate, and a call that is
/// refused takes none of that server's threads. All calls share one thread.
class Relay {
public:
    /// `socket` and `gate` must outlive it. Throws StartError.
    Relay(const FileDescriptor& socket, const ListenerSettings& settings, Gate& gate,
          const std::shared_ptr<grpc::Channel>& local);
    Relay(const Relay&) = delete;
    Relay& operator=(const Relay&) = delete;
    /// Closes the connections.
    ~Relay();

    /// Cancels the calls that the gate no longer admits, and returns when that is done.
    void review();

private:
    class Call;

    void await_call();
    void run();
    Caller caller_of(const grpc::ServerContextBase& call);

    Gate& gate_;
    grpc::GenericStub local_;
    grpc::AsyncGenericService service_;
    std::unique_ptr<grpc::ServerCompletionQueue> queue_;
    std::unique_ptr<grpc::Server> server_;
    std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> entrance_;
    std::map<const Call*, std::unique_ptr<Call>> calls_;
    std::map<std::string, std::vector<std::string>> names_;  ///< By certificate.
    std::binary_semaphore reviewed_{0};  ///< Its address is the tag that asks for a review.
    SparseLog refusals_;
    std::optional<Acceptor> acceptor_;
    std::thread thread_;
};

}  // namespace ramify
