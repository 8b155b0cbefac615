#pragma once

#include "controlplane/ospf/transmitter.hpp"

/// The lists that an adjacency keeps (RFC 2328 section 10).
namespace ramify::control::ospf {

/// What an adjacency needs of its interface.
struct Attachment {
    Context& context;
    const Link& link;
    Domain& area;
    Transmitter transmitter;
    UpdateQueue flooding;  ///< For all neighbours at once.
    Domain local;          ///< The LSAs that stay on the link.

    /// Where an LSA belongs that is heard here. Null if it has no place.
    Domain* domain_for(LsaType type) {
        return type == LsaType::opaque_link ? &local : context.database.domain_for(type, area);
    }
    const OspfInterfaceSettings& settings() const { return link.settings.ospf; }
    Time now() const { return context.core.now(); }
    void refuse(const Counter& reason, Address sender) const {
        context.core.refuse(link, reason, sender);
    }
};

/// The link state request list (section 10.9).
class Requests {
public:
    /// With so many, the exchange waits. The last description can have added its own on top.
    static constexpr std::size_t enough = 4096;

    explicit Requests(Attachment& attachment);

    void add(const LsaHeader& header);
    /// The instance that the neighbour has described, or null.
    const LsaHeader* find(const LsaKey& key);
    void erase(const LsaKey& key);
    std::size_t size() const { return list_.size(); }

    /// Asks for the first of them, unless an answer is still on its way.
    bool send_next(Address destination);

private:
    struct Wanted {
        LsaHeader header;
        bool is_asked = false;
    };

    Attachment& attachment_;
    LsaList<Wanted> list_;
    std::size_t asked_ = 0;
    Timer waiting_;
};

/// The link state retransmission list (section 13.6), and the LSAs for this neighbour alone.
/// Neither is longer than the database.
class Deliveries {
public:
    explicit Deliveries(Attachment& attachment);
    Deliveries(const Deliveries&) = delete;
    Deliveries& operator=(const Deliveries&) = delete;
    ~Deliveries();

    /// Sends it once.
    void send(const Record& record);
    /// Sends it every RxmtInterval from now on, until it is acknowledged.
    void expect_acknowledgment(Record& record);
    /// Whether it was waiting for just that instance.
    bool acknowledge(const LsaHeader& header);
    /// The database has a new instance, so the old one is of no more use.
    void supersede(const Record& record);
    void forget(const LsaKey& key);
    std::size_t unacknowledged() const { return list_.size(); }
    /// Whether the neighbour may have missed a change to the topology.
    bool has_news();

    bool send_next(Address destination);

private:
    /// Each further batch waits for an acknowledgment, or for another RxmtInterval.
    static constexpr std::size_t batch = 1024;

    struct Pending {
        Record* record = nullptr;
        Time due;
    };

    void drop(const Pending& pending);
    void retransmit();

    Attachment& attachment_;
    LsaList<Pending> list_;  ///< By deadline.
    UpdateQueue direct_;
    Timer timer_;
    bool is_held_back_ = false;
};

}  // namespace ramify::control::ospf
