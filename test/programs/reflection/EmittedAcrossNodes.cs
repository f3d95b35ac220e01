// nodes: 3
// flags: --partitioner round-robin
// Code that one node emits or loads, used by the others.
using System.Linq.Expressions;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.Loader;
using System.Text.RegularExpressions;

public interface IGreeter { string Greet(string name); }

public class Plugin : IGreeter
{
    static int calls;
    public string Greet(string name) => $"plugin {name}" + (Interlocked.Increment(ref calls) == 3 ? "!" : "");
}

public class Recorder : DispatchProxy
{
    public int Calls;
    protected override object Invoke(MethodInfo method, object[] args)
    {
        Interlocked.Increment(ref Calls);
        return $"{method.Name}({args[0]})";
    }
}

public ref struct Cursor { public int Position; }
public delegate int Advance(ref Cursor cursor, int[,] steps);

static class EmittedAcrossNodes
{
    static T[] OnThreads<T>(Func<int, T> work)
    {
        var results = new T[3];
        var threads = Enumerable.Range(0, 3).Select(index => new Thread(() => results[index] = work(index))).ToList();
        threads.ForEach(thread => thread.Start());
        threads.ForEach(thread => thread.Join());
        return results;
    }

    static void Print<T>(IEnumerable<T> results) => Console.WriteLine(string.Join(" | ", results));

    /// <summary>A greeter that counts its calls in a static field.</summary>
    static Type DefineGreeter(ModuleBuilder module, int index)
    {
        var type = module.DefineType($"Greeter{index}", TypeAttributes.Public, typeof(object), [typeof(IGreeter)]);
        var calls = type.DefineField("Calls", typeof(int), FieldAttributes.Public | FieldAttributes.Static);
        var il = type.DefineMethod("Greet", MethodAttributes.Public | MethodAttributes.Virtual, typeof(string), [typeof(string)]).GetILGenerator();
        il.Emit(OpCodes.Ldsflda, calls);
        il.Emit(OpCodes.Call, typeof(Interlocked).GetMethod("Increment", [typeof(int).MakeByRefType()]));
        il.Emit(OpCodes.Pop);
        il.Emit(OpCodes.Ldstr, $"hello {index} ");
        il.Emit(OpCodes.Ldarg_1);
        il.Emit(OpCodes.Call, typeof(string).GetMethod("Concat", [typeof(string), typeof(string)]));
        il.Emit(OpCodes.Ret);
        return type.CreateType();
    }

    static Advance DefineAdvance()
    {
        var method = new DynamicMethod("Advance", typeof(int), [typeof(Cursor).MakeByRefType(), typeof(int[,])]);
        var il = method.GetILGenerator();
        il.Emit(OpCodes.Ldarg_1);
        il.Emit(OpCodes.Ldc_I4_0);
        il.Emit(OpCodes.Ldarg_0);
        il.Emit(OpCodes.Ldfld, typeof(Cursor).GetField("Position"));
        il.Emit(OpCodes.Call, typeof(int[,]).GetMethod("Get"));
        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<Advance>();
    }

    static void Main()
    {
        var module = AssemblyBuilder.DefineDynamicAssembly(new("Greeters"), AssemblyBuilderAccess.Run).DefineDynamicModule("Greeters");
        var greeters = OnThreads(index => (IGreeter)Activator.CreateInstance(DefineGreeter(module, index)));
        Print(OnThreads(index => string.Join(',', greeters.Select(greeter => greeter.Greet($"from {index}")))));
        Print(OnThreads(index => module.GetType($"Greeter{(index + 1) % 3}").GetField("Calls").GetValue(null)));

        var proxies = OnThreads(_ => DispatchProxy.Create<IGreeter, Recorder>());
        Print(OnThreads(index => proxies[(index + 1) % 3].Greet($"{index}") + proxies[0].Greet("all")));
        Print(proxies.Select(proxy => ((Recorder)proxy).Calls));

        var advances = OnThreads(_ => DefineAdvance());
        Print(OnThreads(index =>
        {
            var cursor = new Cursor { Position = index };
            return advances[(index + 1) % 3](ref cursor, new[,] { { 5, 6, 7 } });
        }));

        // Its methods are emitted here, and become delegates on whichever node matches first.
        var pattern = new Regex(@"(\d+)-(\w+)", RegexOptions.Compiled);
        Print(OnThreads(index => index == 0 ? "" : pattern.Match($"no. {index}1-left").Groups[1].Value));
        Expression<Func<int, int>> nested = x => Enumerable.Range(1, 3).Sum(y => x * y);
        Print(OnThreads(nested.Compile()));

        var context = new AssemblyLoadContext("plugins");
        var plugin = OnThreads(index => index != 1 ? null : Activator.CreateInstance(
            context.LoadFromAssemblyPath(typeof(Plugin).Assembly.Location).GetType("Plugin")))[1];
        Print(OnThreads(_ => (string)plugin.GetType().GetMethod("Greet").Invoke(plugin, ["x"])).Order());
        Console.WriteLine($"{plugin is Plugin} {context.Assemblies.Count()}");
    }
}
