// Stack traces with files and lines, as text and as frames.
// nodes: 1
// debug: yes
using System.Diagnostics;
using System.Runtime.ExceptionServices;

Print(() => new Steps<int>().Nested("text"));
Print(() => Steps<string>.Items().ToList());
Print(() => Steps<string>.LoadAsync().GetAwaiter().GetResult());
Print(Steps<string>.Again);
StackFrame here = new StackTrace(true).GetFrame(0);
Console.WriteLine($"{here.GetMethod().Name} {Path.GetFileName(here.GetFileName())} {here.GetFileLineNumber()} {here.GetFileColumnNumber()}");

AppDomain.CurrentDomain.FirstChanceException += (_, first) => Console.WriteLine($"first chance: {first.Exception.GetType().Name}");
Print(() => throw new TimeoutException());

static void Print(Action action)
{
    try { action(); }
    catch (Exception error)
    {
        Console.WriteLine(Own(error.StackTrace));
        Console.WriteLine($"{Own(new StackTrace(error, true).ToString()) == Own(error.StackTrace)} {error.TargetSite}");
    }
}

// Which of the library's frames show depends on what was inlined there.
static string Own(string trace) => string.Join("\n", trace.TrimEnd().Split('\n').Where(line => !line.Contains("at System.")));

class Steps<T>
{
    public void Nested<TOther>(TOther value)
    {
        void Local(ref int count) => Hidden();
        int count = 0;
        Local(ref count);
    }

    [StackTraceHidden]
    static void Hidden() => Fail(null);

    static int Fail(int[] values)
    {
        int first = 1;
        return first + values[0];
    }

    public static IEnumerable<int> Items()
    {
        yield return 1;
        yield return Fail(null);
    }

    public static async Task LoadAsync()
    {
        await ParseAsync();
    }

    static async Task ParseAsync()
    {
        await Task.Yield();
        throw new FormatException();
    }

    public static void Again()
    {
        ExceptionDispatchInfo saved = null;
        try { Fail(null); }
        catch (Exception error) { saved = ExceptionDispatchInfo.Capture(error); }
        saved.Throw();
    }
}
