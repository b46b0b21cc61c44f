<!--
  Nav2's navigate_through_poses, with imsg_ros in the namespace imsg below Nav2's own.
  It has only the ports that every distribution knows. nav2.launch.py adds those for errors.
-->
<root BTCPP_format="4" main_tree_to_execute="ThroughPosesInTheCrowd">
  <BehaviorTree ID="ThroughPosesInTheCrowd">
    <RecoveryNode number_of_retries="5">
      <PipelineSequence>
        <!-- More often than it replans, or the robot could pass a pose unnoticed and turn back. -->
        <RateController hz="10.0">
          <RemovePassedGoals input_goals="{goals}" output_goals="{goals}" radius="0.7"/>
        </RateController>
        <RateController hz="1.0">
          <!-- A passed pose is no new goal, so the check for one is shown only the last pose.
               With a radius of 0, RemovePassedGoals copies a list. -->
          <Sequence>
            <RemovePassedGoals input_goals="{goals}" output_goals="{goals_ahead}" radius="0"/>
            <RemovePassedGoals input_goals="{goals_ahead}" output_goals="{goals}" radius="1000000"/>
            <IfThenElse>
              <GlobalUpdatedGoal/>
              <!-- With no route to a new goal, the robot must not drive on towards the old one. -->
              <Sequence>
                <RemovePassedGoals input_goals="{goals_ahead}" output_goals="{goals}" radius="0"/>
                <ComputePathThroughPoses goals="{goals}" path="{path}" planner_id="GridBased" server_timeout="1000"/>
              </Sequence>
              <!-- People often block a route for a moment. The robot keeps its last one, and evades. -->
              <Sequence>
                <RemovePassedGoals input_goals="{goals_ahead}" output_goals="{goals}" radius="0"/>
                <RecoveryNode number_of_retries="4">
                  <ComputePathThroughPoses goals="{goals}" path="{path}" planner_id="GridBased" server_timeout="1000"/>
                  <Delay delay_msec="1000">
                    <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap" server_timeout="1000"/>
                  </Delay>
                </RecoveryNode>
              </Sequence>
            </IfThenElse>
          </Sequence>
        </RateController>
        <FollowPath path="{path}" server_name="imsg/follow_path" server_timeout="1000"/>
      </PipelineSequence>
      <!-- No spinning or backing up among people: it waits for them to move on. -->
      <ReactiveFallback>
        <GoalUpdated/>
        <Sequence>
          <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap" server_timeout="1000"/>
          <Wait wait_duration="3" server_timeout="1000"/>
        </Sequence>
      </ReactiveFallback>
    </RecoveryNode>
  </BehaviorTree>
</root>
