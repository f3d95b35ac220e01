// Switches that fold as they are imported, so that the code behind them is never loaded.

import { always, type MemberTable, NOTHING } from './members.ts';

export const FEATURE_MEMBERS: MemberTable = {
  'System.Diagnostics.Tracing.EventSource': { 'get_IsSupported()': always(false), 'IsEnabled(*)': always(false) },
  'System.Diagnostics.Debugger': {
    'get_IsAttached()': always(false),
    'IsLogging()': always(false),
    'Launch()': always(false),
    'Break()': NOTHING,
    'Log(Int32, String, String)': NOTHING,
    'NotifyOfCrossThreadDependency()': () => {},
  },
  'System.Reflection.Metadata.MetadataUpdater': {
    'get_IsSupported()': always(false),
    'IsApplyUpdateSupported()': always(false),
  },
  'System.Runtime.Intrinsics.Vector64': { 'get_IsHardwareAccelerated()': always(false) },
  'System.Runtime.Intrinsics.Vector128': { 'get_IsHardwareAccelerated()': always(true) },
  'System.Runtime.Intrinsics.Vector256': { 'get_IsHardwareAccelerated()': always(false) },
  'System.Runtime.Intrinsics.Vector512': { 'get_IsHardwareAccelerated()': always(false) },
  'System.Numerics.Vector': { 'get_IsHardwareAccelerated()': always(true) },
  // Spinning never helps: no other thread of this node runs meanwhile.
  'System.Environment': { 'get_IsSingleProcessor()': always(true) },
};
