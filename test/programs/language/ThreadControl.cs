// Interrupts, timeouts, thread states, and the errors of misused locks.
// nodes: 1
object gate = new();
Attempt(() => Monitor.Exit(gate));
Attempt(() => Monitor.Pulse(gate));
Attempt(() => Monitor.Enter(null));
Attempt(() => new Lock().Exit());
Attempt(() => new Mutex().ReleaseMutex());
Attempt(() => new Semaphore(1, 1).Release());
Attempt(() => new Thread(() => { }).Join());
Attempt(() => Thread.Sleep(-2));

Action[] waits = [() => Thread.Sleep(Timeout.Infinite), () => { lock (gate) Monitor.Wait(gate); }, () => new AutoResetEvent(false).WaitOne(), Thread.CurrentThread.Join];
foreach (Action wait in waits)
{
    var sleeper = new Thread(() => Attempt(wait)) { Name = "sleeper" };
    Console.Write($"{sleeper.ThreadState} ");
    sleeper.Start();
    while (!sleeper.ThreadState.HasFlag(ThreadState.WaitSleepJoin)) Thread.Yield();
    Console.Write($"{sleeper.Join(5)} ");
    sleeper.Interrupt();
    sleeper.Join();
    Console.WriteLine($"{sleeper.Name} {sleeper.ThreadState}");
    Attempt(sleeper.Start);
}

lock (gate) lock (gate) Console.WriteLine($"{Monitor.Wait(gate, 5)} {Monitor.IsEntered(gate)} {OnThread(() => Monitor.TryEnter(gate, 5))}");
var mutex = new Mutex();
OnThread(mutex.WaitOne);
Attempt(() => mutex.WaitOne());
WaitHandle[] handles = [new AutoResetEvent(false), new Semaphore(1, 1), new ManualResetEvent(true)];
Console.WriteLine($"{WaitHandle.WaitAll(handles, 5)} {WaitHandle.WaitAny(handles)} {WaitHandle.WaitAny(handles)}");

static bool OnThread(Func<bool> ask)
{
    bool answer = false;
    var thread = new Thread(() => answer = ask());
    thread.Start();
    thread.Join();
    return answer;
}

static void Attempt(Action action)
{
    try { action(); Console.WriteLine("no error"); }
    catch (Exception error) { Console.WriteLine($"{error.GetType().Name}: {error.Message}"); }
}
