// This is added to the end of each file of cases. On ilmesh consecutive threads run on different nodes, none on the origin.
static class Cross
{
    /// <summary>Makes something on one thread and uses it there, then on a second thread, and then on the main one.</summary>
    public static void Use<T>(string name, Func<T> make, Func<T, object> use)
    {
        T made = default!;
        string first = On(() => use(made = make()));
        Console.WriteLine($"{name}: {first} | {On(() => use(made))} | {Show(() => use(made))}");
    }

    /// <summary>Whether every thread gets the same object, with one hash.</summary>
    public static void Same(string name, Func<object> get) =>
        Use(name, () => (Object: get(), Hash: System.Runtime.CompilerServices.RuntimeHelpers.GetHashCode(get())), made =>
            ReferenceEquals(made.Object, get()) && made.Hash == System.Runtime.CompilerServices.RuntimeHelpers.GetHashCode(get()));

    /// <summary>Whether a table that one thread has filled finds the key that another makes.</summary>
    public static void Key(string name, Func<object> get) => Use(name, () => new HashSet<object> { get() }, set => set.Contains(get()));

    /// <summary>Runs the work on a new thread, and gives its result or its exception as text.</summary>
    public static string On(Func<object> work)
    {
        string text = "no answer";
        var thread = new Thread(() => text = Show(work)) { IsBackground = true };
        thread.Start();
        thread.Join(100_000);
        return text;
    }

    static string Show(Func<object> work)
    {
        try { return work()?.ToString()?.ReplaceLineEndings(" ") ?? "null"; }
        catch (Exception error) { return $"{error.GetType().Name} ({error.Message.ReplaceLineEndings(" ")})"; }
    }
}
