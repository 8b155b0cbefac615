#pragma once

#include "controlplane/central/forest.hpp"

namespace ramify::control::central {

/// Answers users' requests: checks them, asks other domains where it must, admits them against
/// access lists and capacity, and has the registry keep them.
class Desk {
public:
    static constexpr std::size_t remembered_requests = 65'536;

    Desk(Context& context, Topology& topology, Registry& registry, Uplink& uplink, Census& census,
         Forest& forest);

    void request(Request request, std::function<void(Reply)> done);

private:
    struct Case {
        Request request;
        std::function<void(Reply)> done;
        std::optional<Answer> answer;  ///< Of the root controller, if it has been asked.
        std::optional<Group> claim;    ///< The address that it was asked about.
        std::size_t claims = 0;
    };
    using CasePtr = std::shared_ptr<Case>;

    /// What a request comes to.
    struct Outcome {
        Reply reply;
        std::optional<RecordKey> key;  ///< To put or, with no record, to erase.
        std::optional<Record> record;
        std::optional<Question> question;  ///< To ask first.
    };

    void queue(const CasePtr& each);
    void handle(const CasePtr& each);
    void carry_out(const CasePtr& each, Outcome outcome);
    void hear(const CasePtr& each, const Result<Answer>& answer);
    const Record* repeated(const Request& request) const;
    void remember(const Request& request, const Reply& reply);
    void close(const CasePtr& each, const Reply& reply);

    Result<Outcome> judge(const CreateGroup& request, Case& each);
    Result<Outcome> judge(const DeleteGroup& request, Case& each);
    Result<Outcome> judge(const Join& request, Case& each);
    Result<Outcome> judge(const Leave& request, Case& each);
    Result<Outcome> judge(const Reserve& request, Case& each);
    Result<Outcome> judge(const Release& request, Case& each);

    Result<Group> allocate(const Case& each) const;
    /// A question, if the answer lies in another domain.
    Result<std::optional<Question>> admit(Group group, Address host, const std::string& password,
                                          const Case& each) const;
    Result<Vertex> locate(Address host) const;
    std::size_t rehearse(Group group, const Demand& demand, Vertex only,
                         Planner::Room room = Planner::Room::real);

    Context& context_;
    Topology& topology_;
    Registry& registry_;
    Uplink& uplink_;
    Census& census_;
    Forest& forest_;
    std::set<Group> claimed_;
    /// By request id: the request in words, and its reply.
    std::map<std::string, std::pair<std::string, Reply>> replies_;
    std::deque<std::string> reply_order_;
};

}  // namespace ramify::control::central
