// A thread that never blocks must not keep the others from running.
// nodes: 1
long sink = 0;
Action[] loops =
[
    () => { while (!Flag.IsSet) { } },
    () => { long x = 1; while (x != 0) { x ^= x << 13; x ^= x >>> 7; x ^= x << 17; } sink = x; },
    () => { while (true) { } },
];
for (int index = 0; index < loops.Length; index++)
{
    new Thread(loops[index].Invoke) { IsBackground = true }.Start();
    Thread.Sleep(300);
    Console.WriteLine($"awake beside loop {index}");
}

static class Flag { public static volatile bool IsSet; }
