#pragma once

#include "controlplane/controller/table_link.hpp"

namespace ramify::controller {

/// Brings a gateway what one router's control plane reports. It lives on the loop.
class ReportLink {
public:
    /// `context` must outlive it.
    ReportLink(const LinkContext& context, central::RouterIndex router);
    ReportLink(const ReportLink&) = delete;
    ReportLink& operator=(const ReportLink&) = delete;
    ~ReportLink();

    /// Does nothing while an earlier reading goes on.
    void read_ospf();

private:
    class Session;

    void connect();
    void lose(const Error& why);

    const LinkContext& context_;
    central::RouterIndex router_;
    std::unique_ptr<Session> session_;
    std::string trouble_;  ///< That the gateway was last told of, since it had a report.
    control::Timer retry_;
};

}  // namespace ramify::controller
