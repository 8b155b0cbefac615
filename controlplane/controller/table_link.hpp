#pragma once

#include "controlplane/controller/router_link.hpp"

namespace ramify::controller {

/// Keeps a gateway connected to one router's data plane.
class TableLink final : public RouterLink {
public:
    /// `context` must outlive it.
    TableLink(const LinkContext& context, central::RouterIndex router);
    ~TableLink() override;

    void write(const central::Batch& batch);
    void send(const std::string& interface, const control::Octets& packet);

private:
    class Session;

    void open(const std::shared_ptr<grpc::Channel>& channel) override;
    void close() override;
    void complain(Error trouble) override;

    std::unique_ptr<Session> session_;
};

}  // namespace ramify::controller
