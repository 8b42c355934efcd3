-- Every change to a job's record, each as one atomic call. ARGV is a function's name and its arguments.
--
-- Under "probity:" there are: job:ID, the record; states:ID and progress:ID, its events by their ids;
-- open and ended, ids by number and by time; and for each owner jobs:, keys:, names: and models:.

local function run(command, key, ...)
  return redis.call(command, "probity:" .. key, ...)
end

local function field(id, name)
  return run("HGET", "job:" .. id, name)
end

local function note(id, list, data)
  local number = run("HINCRBY", "job:" .. id, "events", 1)
  run("ZADD", list .. ":" .. id, number, '{"id":' .. number .. ',"data":' .. data .. "}")
end

local function isHeld(id, attempt)
  return field(id, "state") == "running" and field(id, "attempts") == attempt
end

local function close(id, state, time, milliseconds, failure)
  run("HSET", "job:" .. id, "state", state, "finishedAt", time)
  run("ZREM", "open", id)
  run("ZADD", "ended", milliseconds, id)
  if state ~= "succeeded" then run("HDEL", "names:" .. field(id, "owner"), field(id, "name")) end
  if failure then run("HSET", "job:" .. id, "failure", failure) end
  note(id, "states", '{"state":"' .. state .. '"' .. (failure and ',"failure":' .. failure or "") .. "}")
end

local calls = {}

-- Returns a refusal's name, or the id of the job that stands for this request.
function calls.submit(id, owner, kind, task, key, name, capacity, most, time)
  local earlier = key ~= "" and run("HGET", "keys:" .. owner, key)
  if earlier then return field(earlier, "task") == task and earlier or "key" end
  if run("ZCARD", "open") >= tonumber(capacity) then return "full" end
  local own = 0
  for _, other in ipairs(run("ZRANGE", "open", 0, -1)) do
    if field(other, "owner") == owner then own = own + 1 end
  end
  if own >= tonumber(most) then return "share" end
  if run("HSETNX", "names:" .. owner, name, id) == 0 then return "name" end
  local number = run("INCR", "count")
  run("HSET", "job:" .. id, "id", id, "owner", owner, "kind", kind, "task", task, "key", key,
    "name", name, "state", "queued", "attempts", 0, "createdAt", time)
  if key ~= "" then run("HSET", "keys:" .. owner, key, id) end
  run("ZADD", "jobs:" .. owner, number, id)
  run("ZADD", "open", number, id)
  note(id, "states", '{"state":"queued"}')
  return id
end

function calls.unfinished()
  local jobs = {}
  for i, id in ipairs(run("ZRANGE", "open", 0, -1)) do
    jobs[i] = run("HMGET", "job:" .. id, "id", "kind", "state")
  end
  return jobs
end

function calls.events(id, owner, after)
  if field(id, "owner") ~= owner then return { {}, {} } end
  return {
    run("ZRANGEBYSCORE", "states:" .. id, "(" .. after, "+inf"),
    run("ZRANGEBYSCORE", "progress:" .. id, "(" .. after, "+inf"),
  }
end

function calls.cancel(id, owner, time, milliseconds)
  if field(id, "owner") == owner and run("ZSCORE", "open", id) then
    close(id, "cancelled", time, milliseconds)
  end
end

function calls.take(id, most, failure, time, milliseconds)
  if not run("ZSCORE", "open", id) then return end
  if field(id, "attempts") - (field(id, "releases") or 0) >= tonumber(most) then
    return close(id, "failed", time, milliseconds, failure)
  end
  local attempts = run("HINCRBY", "job:" .. id, "attempts", 1)
  run("HSET", "job:" .. id, "state", "running")
  run("HSETNX", "job:" .. id, "startedAt", time)
  note(id, "states", '{"state":"running","attempts":' .. attempts .. "}")
  return run("HMGET", "job:" .. id, "attempts", "owner", "task")
end

calls.isHeld = isHeld

function calls.release(id, attempt)
  return isHeld(id, attempt) and run("HINCRBY", "job:" .. id, "releases", 1)
end

function calls.report(id, attempt, progress, kept)
  if not isHeld(id, attempt) then return end
  run("HSET", "job:" .. id, "progress", progress)
  note(id, "progress", progress)
  run("ZREMRANGEBYRANK", "progress:" .. id, 0, -1 - kept)
end

function calls.fail(id, attempt, failure, time, milliseconds)
  if isHeld(id, attempt) then close(id, "failed", time, milliseconds, failure) end
end

function calls.succeed(id, attempt, result, artifacts, card, time, milliseconds)
  if not isHeld(id, attempt) then return end
  run("HSET", "job:" .. id, "result", result, "artifacts", artifacts)
  if card ~= "" then
    run("HSET", "job:" .. id, "card", card)
    run("HSET", "models:" .. field(id, "owner"), field(id, "name"),
      '{"card":' .. card .. ',"artifacts":' .. artifacts .. "}")
  end
  close(id, "succeeded", time, milliseconds)
end

function calls.forget(id)
  local owner, name = field(id, "owner"), field(id, "name")
  if not owner or (field(id, "card") and name ~= "job-" .. id) then return end
  if run("HGET", "names:" .. owner, name) == id then
    run("HDEL", "names:" .. owner, name)
    run("HDEL", "models:" .. owner, name)
  end
  run("HDEL", "keys:" .. owner, field(id, "key"))
  run("ZREM", "jobs:" .. owner, id)
  run("ZREM", "ended", id)
  for _, part in ipairs({ "job:", "states:", "progress:" }) do run("DEL", part .. id) end
end

return calls[ARGV[1]](unpack(ARGV, 2))
