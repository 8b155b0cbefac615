#pragma once

#include "controlplane/controller/table_link.hpp"

namespace ramify::controller {

/// Carries the facts between a gateway and the control plane of one `protocol_border` router. It
/// lives on the loop.
class BorderLink {
public:
    /// `context` must outlive it.
    BorderLink(const LinkContext& context, central::RouterIndex router);
    BorderLink(const BorderLink&) = delete;
    BorderLink& operator=(const BorderLink&) = delete;
    ~BorderLink();

    void write(const control::border::FactBatch& batch);

private:
    class Session;

    void connect();
    void lose(const Error& why);

    const LinkContext& context_;
    central::RouterIndex router_;
    std::unique_ptr<Session> session_;
    control::Timer retry_;
};

}  // namespace ramify::controller
