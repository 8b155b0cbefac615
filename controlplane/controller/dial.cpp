#include "controlplane/controller/dial.hpp"

#include <grpcpp/create_channel.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "common/file_descriptor.hpp"
#include "common/limits.hpp"
#include "rpc/socket.hpp"

namespace ramify::controller {

Result<std::shared_ptr<grpc::Channel>> dial(const std::string& path) {
    // A channel that fails costs far more than this, and has no plain words for the reason.
    sockaddr_un address{.sun_family = AF_UNIX};
    path.copy(std::data(address.sun_path), sizeof(address.sun_path) - 1);
    const FileDescriptor trial(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!trial ||
        ::connect(trial.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) != 0) {
        return fail(ErrorCode::unavailable, "{}", errno_text());
    }
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(limits::request_bytes);
    // A new connection must not inherit the back-off of one that failed.
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
    return grpc::CreateCustomChannel(socket_target(path), grpc::InsecureChannelCredentials(),
                                     arguments);
}

}  // namespace ramify::controller
