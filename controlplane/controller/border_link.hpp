#pragma once

#include "controlplane/controller/router_link.hpp"

namespace ramify::controller {

/// Carries the facts between a gateway and the control plane of one `protocol_border` router.
class BorderLink final : public RouterLink {
public:
    /// `context` must outlive it.
    BorderLink(const LinkContext& context, central::RouterIndex router);
    ~BorderLink() override;

    void write(const control::border::FactBatch& batch);

private:
    class Session;

    void open(const std::shared_ptr<grpc::Channel>& channel) override;
    void close() override;
    void complain(Error trouble) override;

    std::unique_ptr<Session> session_;
};

}  // namespace ramify::controller
