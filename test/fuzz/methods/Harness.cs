// What random methods work on, and the driver that prints a line of hashes for each. The methods are appended.
using System.Diagnostics;
using System.Runtime.CompilerServices;

struct Pair
{
    public int X;
    public long Y;
    public Pair(int x, long y) { X = x; Y = y; }
    public int Bump(int by) => X += by;
    public readonly Pair Plus(Pair other) => new(X + other.X, Y ^ other.Y);
}

struct Mixed { public byte B; public short S; public float F; public Pair P; public Node N; }
struct Wide { public Pair P, Q, R, S; public double D; public sbyte T; }

class Node
{
    public int I; public long L; public double D; public byte B; public ushort U;
    public Pair P; public Node Next; public int[] Items;
    public Node(int i, Node next = null) { I = i; Next = next; }
    public int Add(int by) => I += by;
    public Node Self() => this;
}

interface IStep { int Step(int x); int Twice(int x) => Step(Step(x)); }
struct Counter : IStep { public int Count; public int Step(int x) => Count += x | 1; }

class Shape : IStep
{
    public int Size = 3;
    public virtual int Area(int x) => x + Size;
    public virtual void Touch(World w) { }
    public int Step(int x) => Area(x) ^ 5;
}

class Square : Shape
{
    public override int Area(int x) => x * Size++;
    public override void Touch(World w) { w.N.I++; Shared.I--; }
}

sealed class Trap : Square
{
    public override int Area(int x) => (x & 15) == 7 ? throw new InvalidOperationException() : -x;
    public override void Touch(World w) => (w.A, w.B) = (w.B, w.A);
}

static class Shared
{
    public static int I; public static long L; public static double D; public static sbyte T;
    public static Pair P; public static int[] A; public static Node N;
    public static readonly int[] Table = [3, 1, 4, 1, 5, 9, 2, 6];
}

/// The data of one call. Rounds differ in lengths, aliases, classes and nulls.
class World
{
    public int[] A, B, Long; public byte[] Bytes; public short[] Shorts; public long[] Longs; public double[] Doubles;
    public Pair[] Pairs; public Node[] Nodes; public Shape[] Shapes; public int[][] Rows; public int[,] Grid;
    public List<int> List; public string Text; public Node N, Escaped; public object Boxed;
    public Shape Shape; public IStep Step; public Func<int, int> Function;
    public long Log; public string Ending = "";

    static T[] Fill<T>(int length, Func<int, T> item)
    {
        var items = new T[length];
        for (int i = 0; i < length; i++) items[i] = item(i);
        return items;
    }

    static Shape ShapeOf(int kind) => (kind % 3) switch { 0 => new Shape(), 1 => new Square(), _ => new Trap() };

    public World(int round, bool hasLong)
    {
        int n = new[] { 8, 13, 1, 9, 0, 17 }[round];
        A = Fill(n, i => i * 7 % 11 - 2);
        B = round == 1 ? A : round == 3 ? null : Fill(round == 5 ? n - 4 : n, i => i * i * 0x1234567);
        Long = hasLong ? Fill(round % 2 == 0 ? 9000 + round : 300, i => i ^ 0x55) : A;
        Bytes = Fill(n + 1, i => (byte)(i * 37));
        Shorts = Fill(n, i => (short)(i * -4099));
        Longs = Fill(n, i => (long)i << 29 ^ -i);
        Doubles = Fill(n, i => (i - 3) * 1.75);
        Pairs = Fill(n, i => new Pair(i, -i));
        Nodes = Fill(n, i => round == 5 && i == 11 ? null : new Node(i));
        Shapes = round == 3 ? Fill(n, _ => new Square()) : Fill(n, i => ShapeOf(round == 0 ? 0 : i));
        Rows = Fill(4, i => i == 1 ? A : round == 3 && i == 3 ? null : Fill(n + i, j => i - j));
        Grid = new int[3, n];
        List = new List<int>(A);
        Text = "the quick brown fox"[..n];
        N = new Node(round, new Node(5, round == 2 ? null : new Node(-9) { Items = A })) { Items = Rows[0] };
        Boxed = round == 1 ? new Pair(1, 2) : round;
        Shape = ShapeOf(round);
        Step = round % 2 == 0 ? new Counter() : Shape;
        Function = round % 3 == 0 ? x => x * 3 : round % 3 == 1 ? N.Add : Shape.Area;
    }
}

static partial class Program
{
    const int Rounds = 6;
    const int WarmingMs = 8;
    const int PatienceMs = 40_000;
    static readonly (int, int, long)[] Arguments =
        [(3, 8, 100), (12, -1, long.MinValue), (0, int.MaxValue, -1), (7, 2, 1L << 32), (int.MinValue, 0, 0), (16, 5, -77)];

    /// A constant that the C# compiler does not fold, and ours may.
    static T K<T>(T value) => value;
    [MethodImpl(MethodImplOptions.NoInlining)] static T Opaque<T>(T value) => value;
    static int Within(int index, int length) => length == 0 ? 0 : (int)((uint)index % (uint)length);
    static int Apply<T>(ref T step, int x) where T : IStep => step.Step(x);
    static void Swap<T>(ref T left, ref T right) => (left, right) = (right, left);
    [MethodImpl(MethodImplOptions.NoInlining)] static int Raise(ref int place, int by) => place += by;
    [MethodImpl(MethodImplOptions.NoInlining)] static Wide Turn(Wide w) => new() { P = w.Q, Q = w.R, R = w.S, S = w.P, D = -w.D, T = w.T };
    static int Peek(in Pair pair, ref int other) { other++; return pair.X; }
    static bool Note(World w, long value) => ((w.Log = Mix(w.Log, value)) & 2) == 0;

    static long Mix(long h, long value) => (h ^ value) * 0x100000001b3 + (h >>> 29);
    // The sign and payload of a NaN are the processor's own business.
    static long Mix(long h, double value) => Mix(h, double.IsNaN(value) ? 1 : BitConverter.DoubleToInt64Bits(value));
    static long Mix(long h, ulong value) => Mix(h, (long)value);
    static long Mix(long h, Pair p) => Mix(Mix(h, p.X), p.Y);
    static long Mix(long h, Mixed m) => Mix(Mix(Mix(Mix(h, m.B + m.S * 256), m.F), m.P), m.N);
    static long Mix(long h, Wide w) => Mix(Mix(Mix(Mix(Mix(Mix(h, w.P), w.Q), w.R), w.S), w.D), w.T);
    static long Mix(long h, Exception e) => Mix(h, e.GetType().Name.Length * 128 + e.GetType().Name[1]);

    [MethodImpl(MethodImplOptions.NoInlining)]
    static long Mix(long h, Node n)
    {
        for (int i = 0; i < 4 && n != null; i++, n = n.Next)
            h = Mix(Mix(Mix(Mix(Mix(h, n.I + n.B * 7 + n.U * 9), n.L), n.D), n.P), n.Items);
        return h;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static long Mix(long h, int[] items)
    {
        foreach (int item in items ?? [-1]) h = Mix(h, item);
        return h;
    }

    static long Mix(long h, World w)
    {
        h = Mix(Mix(Mix(Mix(Mix(Mix(h, w.Log), w.A), w.B), w.Long), w.N), w.Escaped);
        foreach (var each in w.Bytes) h = Mix(h, each);
        foreach (var each in w.Shorts) h = Mix(h, each);
        foreach (var each in w.Longs) h = Mix(h, each);
        foreach (var each in w.Doubles) h = Mix(h, each);
        foreach (var each in w.Pairs) h = Mix(h, each);
        foreach (var each in w.Nodes) h = Mix(h, each);
        foreach (var each in w.Shapes) h = Mix(h, each.Size);
        foreach (var each in w.Rows) h = Mix(h, each);
        foreach (var each in w.List) h = Mix(h, each);
        for (int i = 0; i < w.Grid.Length; i++) h = Mix(h, w.Grid[i % 3, i / 3]);
        return Mix(Mix(h, w.Boxed is Pair pair ? pair.X : w.Boxed is int number ? number : -1), w.Shape.Size);
    }

    delegate long Method(World w, int p, int q, long r);

    static long Call(Method method, World w, int round)
    {
        (Shared.I, Shared.L, Shared.D, Shared.T, Shared.P, Shared.A, Shared.N) = (round, 1, 0.5, -3, default, w.A, w.N);
        var (p, q, r) = Arguments[round];
        long h;
        try { h = method(w, p, q, r); }
        catch (Exception e) { (h, w.Ending) = (0, ":" + e.GetType().Name); }
        return Mix(Mix(Mix(Mix(Mix(Mix(h, Shared.I + Shared.T), Shared.L), Shared.D), Shared.P), Shared.A), Shared.N);
    }

    /// The data is made and hashed on this thread and used on another, which may be on another node.
    static void Check(int seed, Method method, bool hasLong)
    {
        var worlds = new World[2 * Rounds];
        var results = new long[worlds.Length];
        for (int i = 0; i < worlds.Length; i++) worlds[i] = new World(i % Rounds, hasLong);
        var thread = new Thread(() =>
        {
            for (int i = 0; i < Rounds; i++) results[i] = Call(method, worlds[i], i);
            // The second half meets the code that is compiled once the method has been seen running.
            var scratch = new World(0, hasLong);
            for (var clock = Stopwatch.StartNew(); clock.ElapsedMilliseconds < WarmingMs;)
                for (int i = 0; i < 10; i++) Call(method, scratch, 0);
            for (int i = Rounds; i < worlds.Length; i++) results[i] = Call(method, worlds[i], i - Rounds);
        });
        thread.Start();
        if (!thread.Join(PatienceMs)) Environment.FailFast($"Method{seed} does not end.");
        Console.Write(seed);
        for (int i = 0; i < worlds.Length; i++) Console.Write(" " + ((uint)(Mix(results[i], worlds[i]) >>> 20)).ToString("x8") + worlds[i].Ending);
        Console.WriteLine();
    }
}
