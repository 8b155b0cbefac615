-- A Wireshark dissector for REUNITE, as Ramify's docs/reunite-wire.md defines it.
-- Use: tshark -X lua_script:reunite.lua, or copy it into Wireshark's folder of Lua plugins.

local reunite = Proto("reunite", "REUNITE Recursive Unicast Multicast")

local SIGNATURE = ByteArray.new("895245554e495445")
local MARKER = 0x8a52
local VERSION = 1
local HEADER_SIZE = 20
local DATA_HEADER_SIZE = 16
local ROOT_OPTION = 158
local MOST_ANCESTORS = 32
local TYPES = {"JOIN", "TREE", "BRANCH", "FORCED_JOIN", "CHALLENGE", "MAP_REQUEST", "MAP_REPLY"}

local fields = {}
local function define(kind, name, label, ...)
    fields[name] = ProtoField[kind]("reunite." .. name, label, ...)
end

define("uint8", "version", "Version")
define("uint8", "type", "Type", base.DEC, TYPES)
define("bool", "stale", "Stale", 8, nil, 0x01)
define("bool", "authenticated", "Authenticated", 8, nil, 0x02)
define("bool", "urgent", "Urgent", 8, nil, 0x04)
define("uint64", "token", "Token", base.HEX)
define("uint64", "cookie", "Cookie", base.HEX)
define("none", "offer", "Offer")
define("double", "refresh", "Refresh period (s)")
define("double", "to1", "TO1 (s)")
define("double", "to2", "TO2 (s)")
define("uint64", "stamp", "Stamp (microseconds since 1970)")
define("uint16", "count", "Ancestors")
define("bytes", "mac", "MAC")
define("bool", "refused", "Refused")
for name, label in pairs({root = "Root", receiver = "Receiver", node = "Node", anchor = "Anchor",
                          ancestor = "Ancestor", local_group = "Local group"}) do
    define("ipv4", name, label)
    define("uint16", name .. "_port", label .. " port")
end
define("none", "data", "Data")
define("uint8", "piece", "Piece")
define("uint32", "stream", "Stream", base.HEX)
define("uint32", "sequence", "Sequence number")
define("uint16", "offset", "Offset")
define("uint16", "length", "Datagram length")
define("bytes", "payload", "Payload")
define("ipv4", "root_option", "Root, from the IP option")
reunite.fields = fields

local malformed = ProtoExpert.new("reunite.malformed", "Malformed",
                                  expert.group.MALFORMED, expert.severity.ERROR)
local unknown_version = ProtoExpert.new("reunite.unknown_version", "Unknown version",
                                        expert.group.UNDECODED, expert.severity.WARN)
local unknown_type = ProtoExpert.new("reunite.unknown_type", "Unknown type",
                                     expert.group.UNDECODED, expert.severity.WARN)
reunite.experts = {malformed, unknown_version, unknown_type}

local ip_header = Field.new("ip")

-- Returns whether the condition holds, and marks the packet if not.
local function expect(tree, condition, complaint)
    if not condition then
        tree:add_proto_expert_info(malformed, complaint)
    end
    return condition
end

local function is_zero(range)
    return range:bytes():tohex():match("^0*$") ~= nil
end

local function add_endpoint(tree, name, range)
    tree:add(fields[name], range(0, 4))
    tree:add(fields[name .. "_port"], range(4, 2))
    return string.format("%s:%d", tostring(range(0, 4):ipv4()), range(4, 2):uint())
end

local function add_timers(tree, range)
    local refresh, to1, to2 = range(0, 2):uint(), range(2, 2):uint(), range(4, 2):uint()
    tree:add(fields.refresh, range(0, 2), refresh / 100)
    tree:add(fields.to1, range(2, 2), to1 / 100)
    tree:add(fields.to2, range(4, 2), to2 / 100)
    expect(tree, refresh >= 5 and to1 > refresh and to2 >= 2 * refresh and
                 math.max(to1, to2) <= 30000, "The timers are out of range")
end

local function add_token(tree, range)
    tree:add(fields.token, range)
    expect(tree, not is_zero(range), "The token is 0")
end

local function add_offer(tree, range)
    local offer = tree:add(fields.offer, range)
    local node = add_endpoint(offer, "node", range(0, 6))
    local anchor = add_endpoint(offer, "anchor", range(6, 6))
    add_timers(offer, range(12, 6))
    if is_zero(range(0, 12)) then
        return " at the root"
    end
    return (is_zero(range(0, 6)) and "" or " at " .. node) .. " beside " .. anchor
end

-- Each of these takes what follows the header, and returns its part of the summary.

local function add_challenge(tree, body)
    add_token(tree, body(0, 8))
    tree:add(fields.cookie, body(8, 8))
    return add_offer(tree, body(16, 18))
end

local function add_join(tree, body)
    if not is_zero(body(8, 26)) then
        return add_challenge(tree, body)
    end
    add_token(tree, body(0, 8))
    return ""
end

local function add_tree(tree, body, flags)
    local receiver = add_endpoint(tree, "receiver", body(0, 6))
    add_timers(tree, body(6, 6))
    tree:add(fields.stamp, body(12, 8))
    tree:add(fields.count, body(20, 2))
    local count = body(20, 2):uint()
    expect(tree, count <= MOST_ANCESTORS, "The lineage is too long")
    for i = 0, count - 1 do
        add_endpoint(tree, "ancestor", body(22 + 6 * i, 6))
    end
    if flags.authenticated then
        tree:add(fields.mac, body(22 + 6 * count, 16))
    end
    return " to " .. receiver .. (flags.stale and ", stale" or "")
end

local function add_branch(tree, body)
    add_token(tree, body(0, 8))
    return " for " .. add_endpoint(tree, "receiver", body(8, 6)) .. add_offer(tree, body(14, 18))
end

local function add_map_request(tree, body)
    add_token(tree, body(0, 8))
    return ""
end

local function add_map_reply(tree, body)
    add_token(tree, body(0, 8))
    local refused = is_zero(body(8, 6))
    tree:add(fields.refused, body(8, 6), refused):set_generated()
    return refused and " refused" or " is " .. add_endpoint(tree, "local_group", body(8, 6))
end

local BODIES = {
    JOIN = {size = 34, add = add_join},
    TREE = {size = 22, add = add_tree},
    BRANCH = {size = 32, add = add_branch},
    FORCED_JOIN = {size = 32, add = add_branch},
    CHALLENGE = {size = 34, add = add_challenge},
    MAP_REQUEST = {size = 14, add = add_map_request},
    MAP_REPLY = {size = 14, add = add_map_reply},
}

local function add_version(tree, range)
    local item = tree:add(fields.version, range)
    if range:uint() ~= VERSION then
        item:add_proto_expert_info(unknown_version)
    end
    return range:uint() == VERSION
end

local function add_message(tree, tvb)
    if tvb:len() > 8 and not add_version(tree, tvb(8, 1)) then
        return "Message of version " .. tvb(8, 1):uint()
    end
    if tvb:len() < HEADER_SIZE then
        expect(tree, tvb:reported_len() >= HEADER_SIZE, "The header is cut short")
        return "Part of a message"
    end
    local type_item = tree:add(fields.type, tvb(9, 1))
    local name = TYPES[tvb(9, 1):uint()]
    local root = add_endpoint(tree, "root", tvb(12, 6))
    if not name then
        type_item:add_proto_expert_info(unknown_type)
        return "Message of type " .. tvb(9, 1):uint()
    end

    local size, flags = HEADER_SIZE + BODIES[name].size, {}
    if name == "JOIN" then
        tree:add(fields.urgent, tvb(10, 1))
    elseif name == "TREE" then
        tree:add(fields.stale, tvb(10, 1))
        tree:add(fields.authenticated, tvb(10, 1))
        flags.stale = tvb(10, 1):bitfield(7) == 1
        flags.authenticated = tvb(10, 1):bitfield(6) == 1
        if tvb:len() >= size then
            size = size + 6 * tvb(size - 2, 2):uint() + (flags.authenticated and 16 or 0)
        end
    end
    local summary = name .. " " .. root
    local is_whole = tvb:len() == tvb:reported_len()  -- Not so with a short snapshot length.
    if is_whole and expect(tree, tvb:len() == size, "The length should be " .. size) then
        summary = summary .. BODIES[name].add(tree, tvb:range(HEADER_SIZE), flags)
    end
    return summary
end

local function add_data(tree, tvb)
    tree:add(fields.data, tvb()):set_hidden()
    if not add_version(tree, tvb(2, 1)) then
        return "Data of version " .. tvb(2, 1):uint()
    end
    tree:add(fields.piece, tvb(3, 1))
    tree:add(fields.stream, tvb(4, 4))
    tree:add(fields.sequence, tvb(8, 4))
    tree:add(fields.offset, tvb(12, 2))
    tree:add(fields.length, tvb(14, 2))
    if tvb:len() > DATA_HEADER_SIZE then
        tree:add(fields.payload, tvb(DATA_HEADER_SIZE))
    end
    local size = tvb:reported_len() - DATA_HEADER_SIZE
    local offset, length = tvb(12, 2):uint(), tvb(14, 2):uint()
    expect(tree, offset % 8 == 0 and offset + size <= length, "The piece does not fit its datagram")
    local summary = string.format("Data %d, %d bytes", tvb(8, 4):uint(), size)
    return size == length and summary or string.format("%s at %d of %d", summary, offset, length)
end

-- Wireshark has no field for an option that it does not know, so this walks the innermost IP
-- header.
local function root_option()
    local headers = {ip_header()}
    local header = #headers > 0 and headers[#headers].range
    local at = 20
    while header and at + 8 <= header:len() and header(at, 1):uint() ~= 0 do
        local kind, size = header(at, 1):uint(), header(at + 1, 1):uint()
        if kind == ROOT_OPTION and size == 8 and header(at + 2, 1):uint() == VERSION then
            return header(at + 4, 4)
        end
        at = at + (kind == 1 and 1 or math.max(size, 2))
    end
end

local function recognise(tvb)
    if tvb:len() >= SIGNATURE:len() and tvb(0, SIGNATURE:len()):bytes() == SIGNATURE then
        return add_message
    end
    if tvb:len() >= DATA_HEADER_SIZE and tvb(0, 2):uint() == MARKER then
        return add_data
    end
end

local function dissect(tvb, pinfo, parent)
    local add = recognise(tvb)
    if not add then
        return 0
    end
    local tree = parent:add(reunite, tvb())
    local summary = add(tree, tvb)
    local root = root_option()
    if root then
        tree:add(fields.root_option, root)
    end
    tree:append_text(", " .. summary)
    pinfo.cols.protocol = "REUNITE"
    pinfo.cols.info = summary
    return tvb:len()
end

reunite.dissector = dissect
reunite:register_heuristic("udp", function(...) return dissect(...) > 0 end)
DissectorTable.get("udp.port"):add_for_decode_as(reunite)
