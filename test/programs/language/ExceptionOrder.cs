// Two-pass exception handling: the order of filters and finally blocks, and exceptions thrown inside either.
// nodes: 1
// collect: 7
var log = new List<string>();

Show("filters run before inner finally blocks", () =>
{
    try
    {
        try { ThrowThroughFinally("x"); }
        catch (Exception) when (Note("inner filter", false)) { Note("wrong catch"); }
        finally { Note("middle finally"); }
    }
    catch (ArgumentException) when (Note("filter for another type", true)) { Note("wrong catch"); }
    catch (Exception) when (Note("outer filter", true)) { Note("catch"); }
    finally { Note("outer finally"); }
});

Show("a filter shares the locals of its frame", () =>
{
    int state = 1;
    try
    {
        try { state = 2; Throw("x"); state = 3; }
        finally { Note($"finally sees {state}"); state *= 10; }
    }
    catch (Exception) when (++state == 3) { Note($"catch sees {state}"); }
});

Show("a filter that throws counts as false", () =>
{
    try { Throw("original"); }
    catch (Exception) when (ThrowThroughFinally("from filter")) { Note("wrong catch"); }
    catch (Exception e) { Note($"caught {e.Message}"); }
});

Show("a filter may catch its own exceptions", () =>
{
    try { ThrowThroughFinally("original"); }
    catch (Exception e) when (Swallow("nested")) { Note($"caught {e.Message}"); }
});

Show("a throw in finally replaces the exception", () =>
{
    try
    {
        try { Throw("first"); }
        finally { Throw("second"); }
    }
    catch (Exception e) when (Note($"filter {e.Message}", true)) { Note($"caught {e.Message}"); }
});

Show("the replacement may be caught nearer", () =>
{
    try
    {
        try
        {
            try { throw new FormatException("first"); }
            finally { Throw("second"); }
        }
        catch (InvalidOperationException e) { Note($"inner caught {e.Message}"); }
        Note("carries on");
    }
    catch (FormatException) { Note("wrong catch"); }
});

Show("finally handles another exception while unwinding", () =>
{
    try
    {
        try { Throw("outer"); }
        finally { Swallow("inner"); }
    }
    catch (Exception e) { Note($"caught {e.Message}"); }
});

Show("rethrow throws the caught object", () =>
{
    try
    {
        try { Throw("kept"); }
        catch (InvalidOperationException e) { e = null; Swallow("other"); throw; }
        catch (Exception) { Note("wrong sibling catch"); }
        finally { Note("finally"); }
    }
    catch (Exception e) when (Note("filter", true)) { Note($"caught {e.Message}"); }
});

Show("continue, break and return run finally blocks", () => Note($"returned {LeaveEarly()}"));

int LeaveEarly()
{
    int result = 0;
    try
    {
        for (int i = 0; ; i++)
        {
            try
            {
                if (i == 0) continue;
                if (i == 2) break;
                result += 5;
            }
            finally { Note($"loop {i}"); }
        }
        return result;
    }
    finally { result = -1; Note("last"); }
}

bool Note(string text, bool result = true) { log.Add(text); return result; }
bool Throw(string message) => throw new InvalidOperationException(message);

bool ThrowThroughFinally(string message)
{
    try { return Throw(message); }
    finally { Note("callee finally"); }
}

bool Swallow(string message)
{
    try { return Throw(message); }
    catch (Exception e) { return Note($"swallowed {e.Message}"); }
}

void Show(string label, Action scenario)
{
    log.Clear();
    scenario();
    Console.WriteLine($"{label}: {string.Join(", ", log)}");
}
