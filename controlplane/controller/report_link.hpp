#pragma once

#include "controlplane/controller/router_link.hpp"

namespace ramify::controller {

/// Brings a gateway what one router's control plane reports.
class ReportLink final : public RouterLink {
public:
    /// `context` must outlive it.
    ReportLink(const LinkContext& context, central::RouterIndex router);
    ~ReportLink() override;

    /// Does nothing while an earlier reading goes on.
    void read_ospf();

private:
    class Session;

    void open(const std::shared_ptr<grpc::Channel>& channel) override;
    void close() override;
    void complain(Error trouble) override;

    std::unique_ptr<Session> session_;
};

}  // namespace ramify::controller
