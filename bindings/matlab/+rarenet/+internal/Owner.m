classdef Owner < handle
  % OWNER Holds one of the library's handles, and frees it when the last reference goes.

  % A key means nothing in another session, so a reloaded object has none.
  properties (Transient)
    key = uint64(0)
  end

  methods
    function owner = Owner(key)
      owner.key = key;
    end

    function delete(owner)
      [~, ~] = rarenet_mex('release', owner.key);
    end
  end
end
