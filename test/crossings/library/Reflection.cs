// Reflection, expressions, dynamic binding, loading and the collector's settings.
using System.Diagnostics;
using System.Linq.Expressions;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using System.Runtime.Loader;

Cross.Use("exception", () => { try { return Widget.Fail(); } catch (Exception error) { return ExceptionDispatchInfo.Capture(error); } }, info => $"{info.SourceException.TargetSite} {new StackTrace(info.SourceException).GetFrame(0).GetMethod().Name}");
Cross.Use("stack trace", () => new StackTrace(), trace => trace.GetFrame(0).GetMethod().DeclaringType.Assembly == typeof(Widget).Assembly);
Cross.Use("attribute data", () => typeof(Widget).GetCustomAttributesData()[0], data => data.ConstructorArguments[0].Value);
Cross.Use("method body", () => typeof(Widget).GetMethod("Fail").GetMethodBody(), body => body.GetILAsByteArray().Length);
Cross.Use("constructor invoker", () => ConstructorInvoker.Create(typeof(Widget).GetConstructors()[0]), invoker => invoker.Invoke());
Cross.Use("modified type", () => typeof(Widget).GetField("Size").GetModifiedFieldType(), type => type.GetRequiredCustomModifiers().Single());
Cross.Use("nullability", () => new NullabilityInfoContext(), context => context.Create(typeof(Pair).GetField("Name")).ReadState);
Cross.Use("expression", () => (Expression<Func<Widget, int>>)(widget => widget.Size + 1), tree => $"{tree.Compile()(new())}{tree.Compile(true)(new())}{((MemberExpression)((BinaryExpression)tree.Body).Left).Member == typeof(Widget).GetField("Size")}");
Cross.Use("compiled", () => Expression.Lambda<Func<int>>(Expression.Constant(3)).Compile(), run => run());
Cross.Use("query", () => Enumerable.Range(0, 9).AsQueryable().Where(n => n > 4), query => query.Sum());
Cross.Use("expando", () => { dynamic bag = new System.Dynamic.ExpandoObject(); bag.Count = 1; return (object)bag; }, bag => (int)++((dynamic)bag).Count);
Cross.Use("proxy", () => DispatchProxy.Create<IComparable, Proxy>(), proxy => $"{proxy.CompareTo(0)} {proxy.GetType() == DispatchProxy.Create<IComparable, Proxy>().GetType()}");
Cross.Use("module builder", () => (module: AssemblyBuilder.DefineDynamicAssembly(new("Made"), AssemblyBuilderAccess.Run).DefineDynamicModule("Made"), count: new int[1]), made => made.module.DefineType("T" + made.count[0]++).CreateType());
Cross.Use("id generator", () => new ConditionalWeakTable<Type, string>(), table => table.GetValue(typeof(int), _ => "first" + table.Count()));
Cross.Use("stream", () => typeof(Enumerable).Assembly.GetManifestResourceStream("FxResources.System.Linq.SR.resources"), stream => stream.ReadByte());
Cross.Use("variable", () => { Environment.SetEnvironmentVariable("CROSSING", "1"); return 0; }, _ => Environment.GetEnvironmentVariable("CROSSING"));
Cross.Use("latency", () => System.Runtime.GCSettings.LatencyMode = System.Runtime.GCLatencyMode.SustainedLowLatency, _ => System.Runtime.GCSettings.LatencyMode);
Cross.Use("collections", () => GC.CollectionCount(2), before => { GC.Collect(); return GC.CollectionCount(2) > before; });
Cross.Use("resolving", () => { AssemblyLoadContext.Default.Resolving += (_, _) => throw new FormatException(); return 0; }, _ => { try { return Assembly.Load("Absent"); } catch (Exception error) { return error.GetBaseException() is FormatException; } });

[Obsolete("old")]
class Widget
{
    public volatile int Size;
    [MethodImpl(MethodImplOptions.NoInlining)] public static ExceptionDispatchInfo Fail() => throw new FormatException();
}

struct Pair { public string Name; public Type Kind; }
public class Proxy : DispatchProxy { protected override object Invoke(MethodInfo method, object[] args) => 5; }
